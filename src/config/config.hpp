// From a config file to the objects that it describes.
#pragma once

#include "study/manifest.hpp"

namespace covlab::config {

inline constexpr int config_format = 1;
inline constexpr double most_replications = 1e7;
inline constexpr double largest_seed =
    9007199254740991;  // 2^53 - 1, the last that JSON holds exactly

struct Config {
  Path path;
  std::string text;
  std::string title;
  std::vector<Method> methods;
  Names
      model_texts;  ///< for each method, the model that it fits as JSON; empty for one from outside
  std::optional<Study> study;

  /// Throws InputError when the file has none.
  [[nodiscard]] Study& require_study();
  /// Checks that the study can run, and describes it. `program` is covlab as it was called.
  [[nodiscard]] Manifest checked_manifest(const std::string& program) const;
  /// The position of a method; the first for an empty name.
  [[nodiscard]] int find_method(const std::string& name) const;
};

/// Throws InputError. Without `open_files` the study is checked, but its data files are not read
/// and it must not be run.
Config parse_config(const std::string& text, const Path& path, bool open_files = true);
Config read_config(const Path& path, bool open_files = true);

/// Reads one of Config::model_texts.
std::shared_ptr<const Model> parse_model(const std::string& text, const std::string& source);

/// The same with one more parameter fixed.
std::shared_ptr<const Model> model_holding(const std::string& text, const std::string& parameter,
                                           double value);

}  // namespace covlab::config
