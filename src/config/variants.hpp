// The file's model and methods, as they stand and as designs change them.
#pragma once

#include "config/methods.hpp"
#include "config/varied_methods.hpp"

namespace covlab::config {

inline constexpr double most_observations = 1e8;
inline const Names holdout_keys{"observations", "scores"};

struct Variant {
  std::shared_ptr<const Model> truth;  ///< what draws the data; null without a model
  std::shared_ptr<const std::vector<Method>> methods;
  Settings settings;  ///< of the file's model, and of what `true_model` changes in it
  Values constants;
  std::map<std::string, std::shared_ptr<const Model>> true_models;  ///< as in Design
  Definitions scores;                                               ///< of the hold-out sample
};

class Variants {
 public:
  Variants(const Node& root, VariedMethods varied, Path folder, double level);

  /// `changes` may have "constants", "model", "true_model" and "methods", as a design does.
  const Variant& under(const Node& changes);
  /// With the study's own `true_model`.
  const Variant& base();
  /// The names of the tests that some method of some variant makes.
  [[nodiscard]] Names tests_made() const;

 private:
  [[nodiscard]] Variant read(const Node& changes) const;
  [[nodiscard]] std::vector<Method> read_methods(const std::vector<Node>& nodes,
                                                 const Names& planned, const MethodContext& context,
                                                 const Settings& of_holdout) const;

  const Node& root_;
  VariedMethods varied_;
  Path folder_;
  double level_;
  std::map<std::string, Variant> known_;
};

}  // namespace covlab::config
