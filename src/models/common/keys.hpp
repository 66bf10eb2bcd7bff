// The keys that models of every family have.
#pragma once

#include "json/section.hpp"
#include "models/common/spec.hpp"

namespace covlab {

Names read_parameters(const json::Section& model);

inline const Names data_keys{"where",  "weight",  "sampling_weight", "stratum",
                             "person", "cluster", "period"};
DataOptions read_data_options(const json::Section& data);

/// `random`, `blocks`, `within` and `classes`. The spec has its data options, `fixed` and `start`.
void read_heterogeneity(const json::Section& model, const Names& coefficients, CommonSpec& spec);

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
