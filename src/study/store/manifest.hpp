// What a run folder says about itself. It is enough to rebuild every table without the config.
#pragma once

#include "os/files.hpp"
#include "study/study.hpp"

namespace covlab {

inline constexpr int run_format = 1;

/// Records are never removed. A method that is redone begins a new edition, with a new key on its
/// records.
struct Editions {
  int number = 0;
  bool keeps_fits = false;  ///< this one redoes only the failed fits
  bool is_mixed = false;    ///< some kept fits were made by another script
  int shards = 1;           ///< of the run that began this one
  /// The keys of the earlier ones, each with whether its fits that did not fail still count.
  std::map<std::string, bool> earlier{};
};

struct Manifest {
  struct MethodEntry {
    std::string name;
    std::string description{};
    Settings settings{};
    std::optional<Settings> later_settings{};  ///< as in Method; absent from older folders
    Names keep{};                              ///< in place of the study's; may be empty
    /// The outcomes of its likelihood, and how it takes them. Information criteria are compared
    /// among methods that share it.
    std::string events{};
    Editions editions{};
    std::string entry{};  ///< as in Method
    Labels varied{};
  };
  struct DesignEntry {
    std::string key;
    Labels varied{};
    Settings settings{};
    Values truth{};  ///< by parameter_key()
    int replications = 0;
    Settings facts{};  ///< the true values of notes, such as a partition
    Names planned{};   ///< the methods that it runs; empty for all
    /// By method, the settings that this design's constants or model make different.
    std::map<std::string, Settings> method_settings{};
    std::map<std::string, Values> method_truths{};  ///< as TrueValues::of_methods()
    Names stated{};                                 ///< the names of Design::stated
    /// The point whose classes and signs its fits have, where that is not the truth as stated. It
    /// is absent from a folder whose fits follow the models' conventions instead.
    std::optional<Values> labels{};

    [[nodiscard]] bool runs(const std::string& method) const {
      return planned.empty() || contains(planned, method);
    }
  };

  [[nodiscard]] bool is_planned(int design, int method) const;
  /// The keys that tell the designs apart, in order of first appearance.
  [[nodiscard]] Names varied_keys() const;
  /// The same for the methods.
  [[nodiscard]] Names method_keys() const;
  /// The methods that a name stands for: itself, or all of an entry that has `vary`.
  [[nodiscard]] Names methods_named(const std::string& name) const;
  /// A design that does not state a value has the study's own.
  [[nodiscard]] std::string value_in(int design, const std::string& key) const;

  std::string title;
  Names description;  ///< the study in plain words, a paragraph each
  std::uint64_t seed = 0;
  Settings settings;
  std::vector<MethodEntry> methods;
  std::vector<DesignEntry> designs;
  Names keep{"converged", "boundary"};
  std::string reference;
  Names focus;
  std::optional<Target> target;
  Names scores;  ///< of the hold-out sample
  double level = usual_level;
  std::vector<double> test_levels = usual_test_levels;
  std::string tables;  ///< `study.tables` as JSON; may be empty
  Values constants;
  Names warnings;           ///< of what the config compares
  std::string program;      ///< as it was called, for the commands that replay a fit
  std::string config_path;  ///< likewise
  std::string config;       ///< its text
  Settings versions;        ///< of the covlab that made the folder, and of its libraries
  /// Those of each other build that has added fits, in order.
  std::vector<Settings> later_versions;
  Settings machine;  ///< that made the folder
};

/// Describes a study. It builds every design, so a fault in any of them is found here.
Manifest manifest_of(const Study& study);

/// Keeps the labels of the fits that the folder has, for the truth and for further fits.
void take_labels(const Path& folder, const Study& study, Manifest& wanted);

/// Nothing when the folder has no manifest. Throws InputError when it has one that cannot be read.
std::optional<Manifest> read_manifest(const Path& folder);
std::string manifest_as_json(const Manifest& manifest);
void write_manifest(const Path& folder, const Manifest& manifest);

struct Differences {
  Names changes;    ///< what would give other numbers, or would drop stored ones
  Names additions;  ///< methods and designs that only `wanted` has
};
/// A method of which `wanted` has a later edition may differ.
Differences compare(const Manifest& stored, const Manifest& wanted);

/// The entries of `changed` that differ from those of `base`, with "not set" for one that it lacks.
Settings changes_between(const Settings& base, const Settings& changed);

/// "observations = 1000, corr(a,b) = 0.3"; empty for a study's only design.
std::string label_of(const Labels& varied);

}  // namespace covlab
