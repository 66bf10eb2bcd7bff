#pragma once
// From what a config says of a choice to a utility for each alternative. Meanwhile the outcome's
// `mean` is the part that all alternatives share.

#include "json/section.hpp"
#include "models/common/keys.hpp"
#include "models/system/spec.hpp"

namespace covlab::systems {

/// In a term, it stands for the alternative where no column names that.
inline const std::string unnamed_alternative = "alternative";

/// Reads `on`. The spec has its `levels` and its data options.
std::vector<Term> read_terms(const json::Section& outcome, const std::string& key,
                             const Spec& spec);

/// Gives a choice its alternatives, and makes parameters and utilities of its `on` and `each`.
/// `alternative` is the column that names a row's.
void add_choice_terms(const json::Section& section, const std::string& alternative,
                      OutcomeSpec& choice, Spec& spec, Coefficients& coefficients);

/// Reads `wtp`, and puts it and the spec's `shapes` into all formulas.
void restate_coefficients(const json::Section& model, const Coefficients& coefficients, Spec& spec);

/// Adds the shared part to each utility. Of too many alternatives only the first gets it, which is
/// enough to check the model.
void share_out(OutcomeSpec& choice);

}  // namespace covlab::systems
