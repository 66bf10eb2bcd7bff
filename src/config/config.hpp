// From a config file to the objects that it describes.
#pragma once

#include "study/store/manifest.hpp"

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
  std::optional<Study> study{};
  json::Node tables{};  ///< `study.tables`; null when there are none
  Values constants{};

  /// Throws InputError when the file has none.
  [[nodiscard]] Study& require_study();
  /// Checks that the study can run, and describes it. `program` is covlab as it was called.
  [[nodiscard]] Manifest checked_manifest(const std::string& program) const;
  /// The position of a method; the first for an empty name.
  [[nodiscard]] int find_method(const std::string& name) const;
};

/// Throws InputError. Without `open_files` the study is checked, but its data files are not read
/// and it must not be run. `level` replaces that of the study.
Config parse_config(const std::string& text, const Path& path, bool open_files = true,
                    std::optional<double> level = {});
Config read_config(const Path& path, bool open_files = true, std::optional<double> level = {});

/// For one fit. A method that the file does not declare is the built-in estimator of that name, on
/// the file's model and with its usual settings.
Config read_config_for(const Path& path, const std::string& method, std::optional<double> level);

/// The file without its comments, and with its "folder" in full, so that it can be saved anywhere.
std::string plain_json(const Path& path);

/// The tables of a config, or a file that is only their list.
json::Node read_tables_file(const Path& path);

/// Reads a Method::model_text.
std::shared_ptr<const Model> parse_model(const std::string& text, const std::string& source);

}  // namespace covlab::config
