// The keys that models of every family have.
#pragma once

#include "json/section.hpp"
#include "models/common/spec.hpp"

namespace covlab {

Names read_parameters(const json::Section& model);

inline const Names data_keys{"where",  "weight",  "sampling_weight", "stratum",
                             "person", "cluster", "period"};
DataOptions read_data_options(const json::Section& data);

/// A model's coefficients, and the other names by which a config may mean them.
struct Coefficients {
  /// One that a term of `on` makes.
  void add(const std::string& name, const std::string& outcome, const std::string& term);
  /// The coefficient of that name, or all those of the term, with or without its outcome. With a
  /// `place`, it throws InputError where there are none.
  [[nodiscard]] Names named(const std::string& name, const std::string& place = "") const;

  Names all;
  std::map<std::string, Names> of_terms{};
};

/// `random`, `independent`, `blocks`, `within` and `classes`. The spec has its data options,
/// `fixed` and `start`.
void read_heterogeneity(const json::Section& model, const Coefficients& coefficients,
                        CommonSpec& spec);

/// Reads a key's formula, and records it.
using ReadFormula =
    std::function<Formula(const json::Section&, const std::string& key, bool allows_mean)>;

/// `derived`, `effects`, `report` and `differences_from`.
void read_reported(const json::Section& model, const ReadFormula& read, CommonSpec& spec);

/// Throws InputError for what does not go with absorbed constants. The spec has all its other keys.
void require_absorbable(const CommonSpec& spec, bool is_panel);

/// `equal`. Lists that share a parameter are joined, and one that has a fixed parameter adds the
/// others to `spec.fixed`.
void read_equal(const json::Section& model, CommonSpec& spec);

}  // namespace covlab
