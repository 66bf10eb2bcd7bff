// For each row, the probability of each level of each discrete outcome and the mean of each
// continuous one; or the probability of each combination of levels. Outcomes that select or explain
// another are summed over when they have levels; a continuous or count one is taken from the data,
// and conditioned on. A mean takes every other outcome from the data, and is missing without it.
// Under random coefficients each row is a new person.
#include "models/common/absorbed.hpp"
#include "models/common/population_mean.hpp"
#include "models/system/error_model.hpp"
#include "models/system/events.hpp"
#include "models/system/labelled.hpp"
#include "models/system/model.hpp"
#include "models/system/outcomes/outcome_type.hpp"
#include "sample/panel.hpp"

namespace covlab::systems {
namespace {

class Prediction {
 public:
  Prediction(const std::shared_ptr<const Spec>& spec, const Table& data,
             const PredictOptions& options)
      : layout_(std::make_shared<const Layout>(spec, options.levels)),
        data_(data),
        natural_(layout_->estimated(options.parameters)),
        refines_(options.refines) {
    Table example = data;
    for (const Outcome& outcome : layout_->outcomes) {
      if (!outcome.levels.empty()) set_level(*layout_, outcome, -1, example);
    }
    spec->require_columns(example);
    layout_->require_fitted_levels(example);
  }

  /// Adds a column for each combination of the levels of `targets`.
  void add_probabilities(const std::vector<int>& targets, Table& out) const {
    std::vector<int> varied;
    std::vector<int> given;
    for (const int o : layout_->spec->with_ancestors(targets)) {
      const bool is_summed = contains(targets, o) || !layout_->outcomes[o].levels.empty();
      (is_summed ? varied : given).push_back(o);
    }
    require_plain(given, varied);
    std::map<std::vector<int>, Vector> sums;
    const Events events{.layout = layout_,
                        .natural = natural_,
                        .varied = varied,
                        .given = given,
                        .refines = refines_};
    for (const std::vector<int>& codes : events.combinations()) {
      Rule rule;
      const Vector probability =
          events.probability(events.with_levels(data_, codes), codes, rule).values;
      if (probability.size() == 0) continue;
      std::vector<int> key;
      for (const int o : targets) key.push_back(codes[index_of(varied, o)]);
      sums.try_emplace(key, Vector::Zero(probability.size())).first->second += probability;
    }
    Names remainders;
    for (const int o : targets)
      remainders.push_back(layout_->outcomes[o].type->remainder(layout_->outcomes[o]));
    std::erase(remainders, "");
    Vector listed = Vector::Zero(static_cast<Index>(data_.rows()));
    for (const auto& [key, sum] : sums) listed += sum;
    // Each level's mean over people has its own small error, which must not show in their total.
    constexpr double largest_error = 1e-3;
    const bool is_integrated = !(layout_->between + layout_->within).targets().empty();
    const Vector total = listed.unaryExpr([&](double sum) {
      return is_integrated && remainders.empty() && std::abs(sum - 1) < largest_error ? sum : 1;
    });
    for (auto& [key, sum] : sums) {
      sum.array() /= total.array();
      Names parts;
      for (std::size_t k = 0; k < key.size(); ++k) {
        const std::string& name = layout_->outcomes[targets[k]].name;
        parts.push_back(key[k] < 0 ? name + " unobserved"
                                   : name + "=" + levels_of(targets[k])[key[k]]);
      }
      out.set({"P(" + join(parts, " & ") + ")", {sum.begin(), sum.end()}});
    }
    if (remainders.empty()) return;
    listed = listed.unaryExpr([](double sum) { return sum > 1 ? 0 : 1 - sum; });
    out.set({"P(" + join(remainders, " or ") + ")", {listed.begin(), listed.end()}});
  }

  /// The mean of an outcome's equation, or of its exponential, whether or not it would be selected.
  void add_mean(const std::string& kind, const Outcome& outcome, Table& out,
                bool of_exponential = false) const {
    const Equation& equation = layout_->equations[outcome.equation];
    Differentiated mean =
        outcome.type->traits().formula_sets_limits ? equation.direct : equation.mean;
    if (of_exponential)
      mean = {{Expression::apply(Expression::Kind::exp, mean.formula.expression), outcome.place},
              layout_->coefficients};
    const auto absent = [&](const std::string& name) {
      return data_.find(name) == nullptr && !is_infinity(name, data_);
    };
    const auto at = [&](const Vector& natural) {
      return RowValues{to_vector(mean.formula.expression.evaluate(data_, mean.values_at(natural)))};
    };
    const bool is_linear = is_linear_in(mean, (layout_->between + layout_->within).targets());
    MeanPoints points;
    const Vector values =
        std::any_of(mean.columns.begin(), mean.columns.end(), absent)
            ? Vector::Constant(static_cast<Index>(data_.rows()), missing)
            : population_mean(*layout_, data_, natural_, is_linear, at, points).values;
    out.set({kind + "(" + outcome.name + ")", {values.begin(), values.end()}});
  }

  /// Only where the errors give it a closed form.
  void add_logsum(Table& out) const {
    const Outcome& choice = layout_->outcomes[0];
    const auto at = [&](const Vector& natural) {
      Matrix utilities(data_.rows(), choice.alternatives.size());
      for (Index k = 0; k < utilities.cols(); ++k) {
        const Differentiated& mean = layout_->equations[choice.equation + k].mean;
        utilities.col(k) =
            to_vector(mean.formula.expression.evaluate(data_, mean.values_at(natural)));
        if (const std::optional<Formula>& available = choice.alternatives[k].available) {
          const Eigen::ArrayXd is = to_vector(available->expression.evaluate(data_));
          utilities.col(k) = (is == 0).select(-infinity, utilities.col(k).array() + 0 * is);
        }
      }
      return RowValues{layout_->errors->logsums(natural, utilities)};
    };
    if (layout_->errors->logsums(natural_, Matrix::Zero(1, std::ssize(choice.alternatives)))
            .size() == 0)
      return;
    MeanPoints points;
    const Vector values = population_mean(*layout_, data_, natural_, false, at, points).values;
    out.set({logsum_column, {values.begin(), values.end()}});
  }

  [[nodiscard]] Names levels_of(int o) const {
    return layout_->outcomes[o].type->predicted_levels(layout_->outcomes[o]);
  }

  [[nodiscard]] const Layout& layout() const { return *layout_; }

 private:
  /// A conditioning value means nothing if what explains it is being varied.
  void require_plain(const std::vector<int>& given, const std::vector<int>& varied) const {
    for (const int o : given) {
      for (const int parent : layout_->spec->parents(o)) {
        if (!contains(varied, parent)) continue;
        reject(
            "{}: predict cannot sum over '{}' while it conditions on '{}', which depends on it. "
            "Use --joint with outcomes that '{}' does not explain.",
            layout_->outcomes[o].place, layout_->outcomes[parent].name, layout_->outcomes[o].name,
            layout_->outcomes[o].name);
      }
    }
  }

  std::shared_ptr<const Layout> layout_;
  const Table& data_;
  Vector natural_;
  bool refines_;
};

}  // namespace

Table SystemModel::predict(const Table& given, const PredictOptions& options) const {
  if (!options.formulas.empty()) reject("--of applies only to a custom model. Remove it.");
  std::optional<Table> more = with_panel_terms(given, spec_->data, spec_->all_columns());
  if (!spec_->absorbed.empty())
    more = with_fitted_constants(more.value_or(given), spec_->absorbed, options.absorbed);
  const Table& data = more ? *more : given;
  const std::optional<Table> recoded = with_fitted_values(*spec_, data, options.levels);
  const Prediction prediction(spec_, recoded ? *recoded : data, options);
  Table out = options.with_data ? data : Table(data.rows());
  Names discrete;
  for (const int o : spec_->all_outcomes()) {
    const Outcome& outcome = prediction.layout().outcomes[o];
    if (!prediction.levels_of(o).empty()) discrete.push_back(outcome.name);
    if (!options.joint.empty()) continue;
    if (outcome.type->traits().has_scale) prediction.add_mean("mean", outcome, out);
    if (options.with_indexes && !outcome.is_choice()) prediction.add_mean("index", outcome, out);
    if (options.with_indexes && outcome.type->has_log_mean() && spec_->latents.empty() &&
        outcome.own.size() < 2)
      prediction.add_mean("mean", outcome, out, true);
    if (!prediction.levels_of(o).empty()) prediction.add_probabilities({o}, out);
  }
  std::vector<int> targets;
  for (const std::string& name : options.joint) {
    if (!contains(discrete, name)) {
      reject("--joint: '{}' is not an outcome with levels. {}", name, suggestion(name, discrete));
    }
    add_once(targets, index_of(names_of(spec_->outcomes), name));
  }
  if (!targets.empty()) prediction.add_probabilities(targets, out);
  if (options.with_logsum) prediction.add_logsum(out);
  return out;
}

}  // namespace covlab::systems
