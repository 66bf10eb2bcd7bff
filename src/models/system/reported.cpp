#include "models/system/reported.hpp"

#include "models/system/effects.hpp"
#include "models/system/error_model.hpp"

namespace covlab::systems {
namespace {

/// The design's base level, if the fit has another; or else empty.
std::string absent_base(const Layout& layout, const std::string& key, const Column* column) {
  const Names designed = column == nullptr ? Names() : designed_levels(*column);
  const auto found = layout.levels.find(key);
  const bool is_rebased =
      !designed.empty() && found != layout.levels.end() && found->second[0] != designed[0];
  return is_rebased ? designed[0] : "";
}

/// The mean over people of the probability of being in class c.
Estimands::Procedure average_share(const std::shared_ptr<const Layout>& layout, int c,
                                   const WeightedRows& rows) {
  std::vector<std::size_t> firsts;
  std::size_t row = 0;
  for (const int person : Sample(rows.table, {.person = layout->spec->data.person}, {}).people()) {
    if (person == std::ssize(firsts)) firsts.push_back(row);
    ++row;
  }
  const Vector weights = rows.weights(firsts) / Vector(rows.weights(firsts)).sum();
  return [layout, c, weights, design = layout->classes->design(rows.table.select(firsts))](
             const Vector& natural, Estimands::Detail) -> Sloped {
    const Vector shares =
        layout->classes->log_shares(natural, design).col(c).array().exp() * weights.array();
    const Matrix slopes =
        layout->classes->scores(natural, design, c, Matrix::Zero(design.rows(), natural.size()));
    return {shares.sum(), cross_product(slopes, shares, Vector::Ones(shares.size()))};
  };
}

}  // namespace

std::shared_ptr<const WeightedRows> rows_to_average(const Spec& spec, const Sample& sample) {
  if (!spec.has_averages()) return nullptr;
  return std::make_shared<WeightedRows>(WeightedRows{sample.table(), to_vector(sample.weights())});
}

Estimands estimands_of(const std::shared_ptr<const Layout>& layout,
                       const std::shared_ptr<const WeightedRows>& rows) {
  const Spec& spec = *layout->spec;
  Estimands result(layout->parameters, layout->recentring(), rows, layout->is_provisional);
  for (const Spread& spread : layout->spreads) spread.derive_covariances(result);
  for (int c = 0; !spec.classes.on.empty() && c < spec.classes.count; ++c) {
    result.derive({.name = fmt::format("share({})", c + 1), .kind = Parameter::Kind::derived},
                  spec.classes.place,
                  rows ? average_share(layout, c, *rows) : Estimands::Procedure());
  }
  derive_forms(spec.forms, layout->parameters, result);
  layout->errors->derive(spec.forms, result);
  // A formula may use an effect, but is listed ahead of it.
  int at = result.size();
  for (const Effect& effect : spec.effects) {
    result.derive({.name = effect.name, .kind = Parameter::Kind::derived}, effect.place,
                  rows ? average_effect(*layout, effect, rows) : Estimands::Procedure());
  }
  for (const auto& [name, formula] : spec.derived)
    result.derive({.name = name, .kind = Parameter::Kind::derived}, formula, at++);
  return result;
}

Names unlist_rebased(const Layout& layout, const Table& table, Estimands& estimands) {
  const std::string& segments = layout.spec->segments;
  if (const std::string base = absent_base(layout, segments_key, table.find(segments));
      !base.empty()) {
    reject(
        "the level '{}' of '{}' does not occur, and it is the segment that sets the scale of the "
        "true values. Make it commoner, or use more rows.",
        base, segments);
  }
  Names remarks;
  for (const Outcome& outcome : layout.outcomes) {
    for (const std::string& name : outcome.on.value_or(Names())) {
      const std::string key = factor_key(outcome.name, name);
      const std::string base = absent_base(layout, key, table.find(name));
      if (base.empty()) continue;
      std::vector<int> moved = layout.parameters_of(outcome);
      std::erase_if(moved, [&](int p) {
        const Parameter& parameter = layout.parameters[p];
        return parameter.kind != Parameter::Kind::cut && !parameter.name.starts_with(key + "=") &&
               parameter.name != outcome.name + ":const";
      });
      estimands.unlist(moved);
      remarks.push_back(
          fmt::format("the base level '{}' of {} does not occur, so the constant and that column's "
                      "coefficients in {} are left out",
                      base, name, outcome.name));
    }
  }
  return remarks;
}

}  // namespace covlab::systems
