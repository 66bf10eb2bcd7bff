#include "models/long_data/model.hpp"

#include "models/heterogeneity/hierarchy.hpp"
#include "models/long_data/reshape.hpp"
#include "models/regressions.hpp"

namespace covlab {
namespace {

class LongModel : public Model {
 public:
  LongModel(std::shared_ptr<const Model> wide, LongLayout layout)
      : wide_(std::move(wide)), layout_(std::move(layout)) {}

  [[nodiscard]] Simulator simulator(const Table& covariates, const Truth& truth,
                                    const ErrorShape& errors) const override {
    Simulator result = wide_->simulator(
        widened(is_long(covariates) ? offered(covariates) : covariates), truth, errors);
    result.draw = [draw = result.draw, model = *this,
                   outcomes = wide_->structure().outcome_columns](const Table& drawn,
                                                                  Random& random) {
      if (!model.is_long(drawn)) return lengthen(draw(model.widened(drawn), random), model.layout_);
      const Table offered = model.offered(drawn);
      return with_outcomes(offered, draw(model.widened(offered), random), outcomes, model.layout_);
    };
    if (!result.truth_in) return result;
    result.truth_in = [truth_in = result.truth_in, model = *this](std::vector<Table> data_sets,
                                                                  const Simulation& simulation) {
      for (Table& data : data_sets) data = widen(model.selected(data).table(), model.layout_, true);
      return truth_in(data_sets, simulation);
    };
    return result;
  }

  [[nodiscard]] Regressions regressions(const Table& data) const override {
    const Sample rows = sampled(data);
    Regressions result = wide_->regressions(widen(rows.table(), layout_, true));
    result.whole.sample.follow(rows);
    return result;
  }

  [[nodiscard]] Problem bind(const Table& data, const LikelihoodOptions& options) const override {
    const Sample rows = sampled(data);
    Problem problem = wide_->bind(widen(rows.table(), layout_, true), options);
    problem.sample.follow(rows);
    return problem;
  }

  [[nodiscard]] Hierarchy hierarchy(const Table& data) const override {
    const Sample rows = sampled(data);
    Hierarchy result = wide_->hierarchy(widen(rows.table(), layout_, true));
    result.pooled.sample.follow(rows);
    return result;
  }

  /// A row for each situation, which its ids name.
  [[nodiscard]] Table predict(const Table& data, const PredictOptions& options) const override {
    const bool with_choices =
        layout_.reads_choices || (options.with_data && data.find(layout_.outcome) != nullptr);
    const Table situations = widen(selected(data).table(), layout_, with_choices);
    Table out(situations.rows());
    for (const std::string& name : layout_.situation) out.set(situations.column(name));
    const Table predicted = wide_->predict(situations, options);
    for (const Column& column : predicted.columns()) out.set(column);
    return out;
  }

  [[nodiscard]] std::vector<Parameter> outline(const LikelihoodOptions& options) const override {
    return wide_->outline(options);
  }
  [[nodiscard]] Names parameter_keys() const override { return wide_->parameter_keys(); }
  [[nodiscard]] std::vector<Offer> offers() const override { return wide_->offers(); }
  [[nodiscard]] Structure structure() const override {
    Structure result = wide_->structure();
    result.ids = joined(result.ids, layout_.situation);
    result.situation = layout_.situation;
    result.alternative = layout_.alternative;
    Names columns = joined(layout_.situation, {layout_.alternative});
    if (layout_.where) columns = joined(columns, layout_.where->expression.names());
    for (const LongLayout::Alternative& alternative : layout_.alternatives) {
      std::erase(result.columns, widened_name("", alternative.name));
      if (alternative.available)
        columns = joined(columns, alternative.available->expression.names());
      for (const Formula& used : alternative.columns) {
        columns.push_back(used.expression.word());
        std::erase(result.columns, widened_name(columns.back(), alternative.name));
      }
    }
    for (const std::string& name : columns) add_once(result.columns, name);
    return result;
  }
  [[nodiscard]] Names describe() const override { return wide_->describe(); }
  [[nodiscard]] Names warnings() const override { return wide_->warnings(); }

 private:
  /// A study's own covariates have a row for each situation, and no column of alternatives.
  [[nodiscard]] bool is_long(const Table& covariates) const {
    return covariates.find(layout_.alternative) != nullptr &&
           std::ranges::all_of(layout_.situation, [&](const std::string& name) {
             return covariates.find(name) != nullptr;
           });
  }
  /// No one may choose a row that a fit would leave out. A `where` of outcomes has to wait for
  /// them.
  [[nodiscard]] Table offered(const Table& covariates) const {
    const auto is_known = [&](const std::string& name) { return covariates.find(name) != nullptr; };
    const bool selects =
        layout_.where && std::ranges::all_of(layout_.where->expression.names(), is_known);
    return selects ? selected(covariates).table() : covariates;
  }

  [[nodiscard]] Table widened(const Table& covariates) const {
    if (!is_long(covariates)) return with_widened_columns(covariates, layout_);
    const Table wide = widen(covariates, layout_, false);
    return without_columns(wide, {layout_.outcome});
  }
  [[nodiscard]] Sample selected(const Table& data) const {
    return {data, {.where = layout_.where}, names_of(data.columns())};
  }
  /// The same for a fit, whose errors need the whole sampling design.
  [[nodiscard]] Sample sampled(const Table& data) const {
    if (layout_.design.sampling_weight.empty()) return selected(data);
    return selected(with_stratum_sizes(data, layout_.design, layout_.situation));
  }

  std::shared_ptr<const Model> wide_;
  LongLayout layout_;
};

}  // namespace

std::shared_ptr<const Model> with_long_data(std::shared_ptr<const Model> wide, LongLayout layout) {
  return std::make_shared<LongModel>(std::move(wide), std::move(layout));
}

}  // namespace covlab
