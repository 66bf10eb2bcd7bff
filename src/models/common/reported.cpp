#include "models/common/reported.hpp"

namespace covlab {
namespace {

/// The mean over people of the probability of being in class c.
Estimands::Procedure average_share(const std::shared_ptr<const CommonLayout>& layout, int c,
                                   const WeightedRows& rows) {
  const std::vector<std::size_t> firsts =
      Sample(rows.table, {.person = layout->common->data.person}, {}).first_rows_of_people();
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

std::shared_ptr<const WeightedRows> rows_to_average(const CommonSpec& spec, const Sample& sample) {
  if (!spec.has_averages()) return nullptr;
  return std::make_shared<WeightedRows>(WeightedRows{sample.table(), to_vector(sample.weights())});
}

Estimands common_estimands(const std::shared_ptr<const CommonLayout>& layout,
                           const std::shared_ptr<const WeightedRows>& rows,
                           const FamilyEstimands& own) {
  const CommonSpec& spec = *layout->common;
  Estimands result(layout->parameters, own.recentring, rows, layout->is_provisional);
  for (const RandomEffectsCovariance& covariance : layout->random_covariances)
    covariance.derive_covariances(result);
  for (int c = 0; !spec.classes.on.empty() && c < spec.classes.count; ++c) {
    result.derive({.name = fmt::format("share({})", c + 1), .kind = Parameter::Kind::derived},
                  spec.classes.place,
                  rows ? average_share(layout, c, *rows) : Estimands::Procedure());
  }
  derive_forms(spec.forms, layout->parameters, result);
  if (own.add_forms) own.add_forms(result);
  // A formula may use an effect, but is listed ahead of it.
  int at = result.size();
  for (const Effect& effect : spec.effects) {
    result.derive(
        {.name = effect.name, .kind = Parameter::Kind::derived}, effect.place,
        rows ? average_effect(own.expected(effect), effect, rows) : Estimands::Procedure());
  }
  for (const auto& [name, formula] : spec.derived)
    result.derive({.name = name, .kind = Parameter::Kind::derived}, formula, at++);
  return result;
}

std::vector<Parameter> listed_quantities(const Estimands& estimands) {
  std::vector<Parameter> listed = estimands.quantities();
  std::erase_if(listed, [](const Parameter& quantity) { return !quantity.listed; });
  return listed;
}

}  // namespace covlab
