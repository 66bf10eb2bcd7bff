#include "models/system/generator.hpp"

#include "models/common/draws.hpp"
#include "models/system/error_model.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {

Generator::Generator(std::shared_ptr<const Layout> layout, ErrorShape shape, std::vector<int> order,
                     int as_latent)
    : layout_(std::move(layout)),
      shape_(std::move(shape)),
      order_(std::move(order)),
      as_latent_(as_latent),
      common_(layout_->coefficients) {
  for (const int k : (layout_->between + layout_->within).targets()) common_[k].clear();
}

Table Generator::draw(const Vector& natural, const Table& covariates, Random& random) const {
  return draw_over_classes(*layout_, natural, std::bind_front(&Generator::in_one_class, this),
                           covariates, random);
}

Table Generator::in_one_class(const Vector& natural, const Table& covariates,
                              Random& random) const {
  Table data = covariates;
  if (layout_->is_heterogeneous()) add_own_coefficients(*layout_, natural, random, data);
  const Matrix errors = layout_->errors->draw(natural, covariates, shape_, random);
  for (const int o : order_) add_outcome(o, natural, errors, data);
  Table ordered(data.rows(), "the simulated data");
  for (const int o : layout_->spec->all_outcomes()) {
    if (!contains(order_, o)) continue;
    const Outcome& outcome = layout_->outcomes[o];
    for (const std::string& name : o == as_latent_ ? Names{outcome.name} : outcome.all_columns())
      ordered.set(data.column(name));
  }
  for (const Column& column : covariates.columns()) ordered.set(column);
  return ordered;
}

Vector Generator::values_of(const Differentiated& function, const Vector& natural,
                            const Table& data, const Mask& rows) const {
  const Differentiated given_own =
      layout_->is_heterogeneous() ? Differentiated(function.formula, common_) : function;
  Vector values;
  if (given_own.linear || !contains(rows, 1)) {
    values = Predictor(given_own, data, rows).at(natural).value;
  } else {  // not by its program, whose last bit depends on the processor
    values = to_vector(function.formula.expression.evaluate(data, given_own.values_at(natural)));
    for (Index row = 0; row < values.size(); ++row) values[row] = rows[row] != 0 ? values[row] : 0;
  }
  if (!values.allFinite()) {
    reject(
        "{}: the formula has no finite value at the truth in some rows. Look for a logarithm of "
        "0 or less, or a division by 0.",
        function.formula.place);
  }
  return values;
}

void Generator::add_outcome(int number, const Vector& natural, const Matrix& errors,
                            Table& data) const {
  const Outcome& outcome = layout_->outcomes[number];
  Mask rows = selected_rows(outcome, data);
  for (const auto& [name, lacking] : missing_inputs(*layout_->spec, outcome, data, rows)) {
    for (const std::size_t row : marked(lacking)) rows[row] = 0;
  }
  LatentValues latent{.natural = natural,
                      .values = std::vector(data.rows(), missing),
                      .equations = std::vector(data.rows(), -1)};
  for (int k = 0; k < outcome.equation_count(); ++k) {
    const int e = outcome.equation + k;
    const Mask available = available_rows(outcome, k, data, rows);
    const Vector values =
        values_of(layout_->equations[e].mean, natural, data, available) + errors.col(e);
    for (Index row = 0; row < values.size(); ++row) {
      if (available[row] == 0 || values[row] <= latent.values[row]) continue;
      latent.values[row] = values[row];
      latent.equations[row] = k;
    }
  }
  if (outcome.type->traits().formula_sets_limits)
    latent.direct = values_of(layout_->equations[outcome.equation].direct, natural, data, rows);
  if (number == as_latent_) return data.set({outcome.name, std::move(latent.values)});
  outcome.type->simulate(outcome, std::move(latent), data);
}

}  // namespace covlab::systems
