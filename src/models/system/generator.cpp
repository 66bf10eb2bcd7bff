#include "models/system/generator.hpp"

#include "models/common/absorbed.hpp"
#include "models/common/draws.hpp"
#include "models/system/error_model.hpp"
#include "models/system/outcomes/outcome_type.hpp"

namespace covlab::systems {

namespace {

Names drawn_columns(const Layout& layout, const std::vector<int>& order, int as_latent) {
  Names columns;
  for (const int o : layout.spec->all_outcomes()) {
    const Outcome& outcome = layout.outcomes[o];
    if (contains(order, o))
      columns = joined(columns, o == as_latent ? Names{outcome.name} : outcome.all_columns());
  }
  return columns;
}

/// Those that only a fit reports need no draw.
Names explaining_columns(Spec spec) {
  spec.effects.clear();
  spec.derived.clear();
  return spec.all_columns();
}

}  // namespace

Generator::Generator(std::shared_ptr<const Layout> layout, ErrorShape shape, std::vector<int> order,
                     int as_latent, Table absorbed)
    : layout_(std::move(layout)),
      shape_(std::move(shape)),
      order_(std::move(order)),
      as_latent_(as_latent),
      absorbed_(std::move(absorbed)),
      columns_(drawn_columns(*layout_, order_, as_latent)),
      dynamics_(layout_->spec->data, explaining_columns(*layout_->spec), columns_,
                layout_->spec->place),
      common_(layout_->coefficients) {
  for (const int k : (layout_->between + layout_->within).targets()) common_[k].clear();
}

Table Generator::draw(const Vector& natural, const Table& covariates, Random& random) const {
  return draw_over_classes(*layout_, natural, std::bind_front(&Generator::in_one_class, this),
                           covariates, random);
}

Table Generator::in_one_class(const Vector& natural, const Table& covariates,
                              Random& random) const {
  Table data = with_true_constants(covariates, layout_->spec->absorbed, absorbed_);
  if (layout_->is_heterogeneous()) add_own_coefficients(*layout_, natural, random, data);
  const Matrix errors = layout_->errors->draw(natural, covariates, shape_, random);
  data = dynamics_.draw(std::move(data), [&](Table& part, const auto& rows, int) {
    const Matrix own = errors(rows, Eigen::indexing::all);
    for (const int o : order_) add_outcome(o, natural, own, part);
  });
  Table ordered(data.rows(), "the simulated data");
  for (const std::string& name : columns_) ordered.set(data.column(name));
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
