#include "estimation/after_fit/typed_predictions.hpp"

#include <cmath>
#include <utility>

#include "estimation/after_fit/functions.hpp"
#include "estimation/inference/intervals.hpp"
#include "estimation/inference/ratio_test.hpp"
#include "sample/panel.hpp"

namespace covlab {
namespace {

using Type = PredictionForm::Type;

/// What is predicted of one outcome.
class OfOutcome {
 public:
  OfOutcome(std::string name, std::string type, const Table& predicted)
      : name_(std::move(name)), type_(std::move(type)), predicted_(predicted) {
    const std::string start = "P(" + name_ + "=";
    for (const Column& column : predicted.columns()) {
      if (!column.name.starts_with(start)) continue;
      levels_.push_back(column.name.substr(start.size(), column.name.size() - start.size() - 1));
      shares_.push_back(column);
    }
  }

  [[nodiscard]] std::vector<Column> of_type(Type type, const Names& situation) const {
    if (type == Type::link) return {column("index", "link")};
    if (type == Type::most_likely) return {most_likely(situation)};
    std::vector<Column> all = responses();
    for (std::size_t k = 0; type == Type::residual && k < all.size(); ++k) {
      const std::vector<double> seen = observed(all.size() > 1 ? static_cast<int>(k) : 1);
      for (std::size_t row = 0; row < seen.size(); ++row)
        all[k].values[row] = seen[row] - all[k].values[row];
      all[k].name = fmt::format("residual({}{})", name_, all.size() > 1 ? "=" + levels_[k] : "");
    }
    return all;
  }

 private:
  [[nodiscard]] const Column* by_row() const { return predicted_.find("P(" + name_ + ")"); }

  [[nodiscard]] Column column(const std::string& kind, std::string_view what) const {
    const Column* found = predicted_.find(kind + "(" + name_ + ")");
    if (found == nullptr)
      reject("this model gives no {} of the {} outcome '{}'. Ask for another type.", what, type_,
             name_);
    return *found;
  }

  [[nodiscard]] std::vector<Column> responses() const {
    if (by_row() != nullptr) return {*by_row()};
    if (type_ == "binary") return {shares_.at(1)};
    return type_ == "ordinal" || type_ == "nominal" ? shares_ : std::vector{column("mean", "mean")};
  }

  /// Its value, or whether it has that level.
  [[nodiscard]] std::vector<double> observed(int level) const {
    if (type_ == "grouped" || type_ == "ranked")
      reject("the {} outcome '{}' has no residuals. Ask for another type.", type_, name_);
    if (type_ == "continuous" || type_ == "count") return predicted_.numbers(name_);
    const Column& own = predicted_.column(name_);
    std::vector<double> marks;
    for (const int code :
         level_codes(predicted_, own, by_row() != nullptr ? binary_levels(own) : levels_,
                     Mask(predicted_.rows(), 1)))
      marks.push_back(code < 0 ? missing : static_cast<double>(code == level));
    return marks;
  }

  /// In long data, 1 in the most likely row of each situation.
  [[nodiscard]] Column most_likely(const Names& situation) const {
    if (by_row() != nullptr) {
      const std::vector<double>& shares = by_row()->values;
      const std::vector<int> owners = numbered_together(predicted_, situation);
      std::vector<std::size_t> best = first_rows_of(owners);
      for (std::size_t row = 0; row < shares.size(); ++row) {
        if (shares[row] > shares[best[owners[row]]]) best[owners[row]] = row;
      }
      Column marks{name_};
      for (std::size_t row = 0; row < shares.size(); ++row)
        marks.values.push_back(
            std::isnan(shares[row]) ? missing : static_cast<double>(best[owners[row]] == row));
      return marks;
    }
    if (shares_.empty()) reject("'{}' has no levels. Ask for another type.", name_);
    std::vector<int> codes;
    for (std::size_t row = 0; row < predicted_.rows(); ++row) {
      const auto best =
          std::ranges::max_element(shares_, {}, [&](const Column& one) { return one.values[row]; });
      codes.push_back(std::isnan(best->values[row]) ? -1
                                                    : static_cast<int>(best - shares_.begin()));
    }
    return column_of_levels(name_, levels_, codes);
  }

  std::string name_, type_;
  const Table& predicted_;
  Names levels_;
  std::vector<Column> shares_;
};

Table typed(const Model& model, const Structure& structure, const Table& data,
            PredictOptions options, Type type) {
  if (type == Type::all) return model.predict(data, options);
  if (structure.is_custom || !options.joint.empty())
    reject("a custom model and --joint have only the type all. Ask for that.");
  options.with_indexes = true;
  options.with_data = type == Type::residual;
  options.by_row = !structure.situation.empty();
  const Table predicted = model.predict(data, options);
  Table out = predicted.select(first_integers(predicted.rows()),
                               predicted.rows() == data.rows()
                                   ? Names()
                                   : joined(structure.situation, {structure.alternative}));
  for (const std::string& name : structure.outcome_columns) {
    if (!structure.types.contains(name)) continue;
    for (Column& column :
         OfOutcome(name, structure.types.at(name), predicted).of_type(type, structure.situation))
      out.set(std::move(column));
  }
  return out;
}

/// The sd of a new value of mean(y) about that mean.
double spread_of(const std::string& column, const Structure& structure, const Fit& fit) {
  const bool is_plain = column.starts_with("mean(") && structure.random.empty() &&
                        structure.loadings.empty() && structure.classes == 1;
  const int k = is_plain ? position_in(fit, "sd" + column.substr(column.find('('))) : -1;
  if (k < 0)
    reject(
        "{} has no prediction interval, which is for a continuous outcome with one error. Ask "
        "for a confidence interval.",
        column);
  return fit.parameters[k].estimate;
}

/// A probability's interval is made on the scale of its log odds, so that it stays within 0 and 1.
void add_interval(const Column& column, const Eigen::ArrayXd& errors, double spread,
                  double critical, Table& out) {
  const Eigen::ArrayXd values = to_vector(column.values);
  const auto add = [&](const std::string& kind, const Eigen::ArrayXd& own) {
    out.set({kind + "(" + column.name + ")", {own.begin(), own.end()}});
  };
  add("se", errors);
  for (const double sign : {-1.0, 1.0}) {
    const Eigen::ArrayXd margin = sign * critical * (errors.square() + spread * spread).sqrt();
    const Eigen::ArrayXd rest = (1 - values).max(0);
    const Eigen::ArrayXd share = values / (values + rest * (-margin / (values * rest)).exp());
    add(sign < 0 ? "lower" : "upper",
        column.name.starts_with("P(") ? Eigen::ArrayXd((values * rest > 0).select(share, values))
                                      : Eigen::ArrayXd(values + margin));
  }
}

}  // namespace

Table predictions_of(const Model& model, const Table& data, const Fit& fit, PredictOptions options,
                     const PredictionForm& form) {
  const Structure structure = structure_of(model, fit);
  Table predicted = typed(model, structure, data, options, form.type);
  if (form.interval == PredictionForm::Interval::none) return predicted;
  if (form.type >= Type::most_likely || !options.absorbed.columns().empty())
    reject("a class, a residual and a fit with absorbed constants have no interval. Ask for none.");
  const Names ids = joined(structure.situation, {structure.alternative});
  FunctionOfFit function{{}, parameters_of(model, fit), {}, prediction_step};
  std::erase_if(function.inputs, [&](int k) { return fit.parameters[k].fixed; });
  options.refines = false;
  function.at = [&](const Vector& inputs) {
    for (Index k = 0; k < inputs.size(); ++k)
      options.parameters[parameter_key(fit.parameters[function.inputs[k]].name)] = inputs[k];
    const Table moved = without_columns(typed(model, structure, data, options, form.type), ids);
    std::vector<double> all;
    for (const Column& column : moved.columns()) all = joined(std::move(all), column.values);
    return to_vector(all);
  };
  const Vector errors = errors_of(function, fit);
  double df = missing;
  for (const int k : function.inputs) df = std::fmin(df, fit.parameters[k].df);
  const auto rows = static_cast<Index>(predicted.rows());
  const Table values = without_columns(predicted, ids);
  Table out(predicted.rows());
  for (Index first = 0; const Column& column : predicted.columns()) {
    out.set(column);
    if (values.find(column.name) == nullptr) continue;
    const bool is_of_new_value = form.interval == PredictionForm::Interval::prediction;
    add_interval(column, errors.segment(std::exchange(first, first + rows), rows),
                 is_of_new_value ? spread_of(column.name, structure, fit) : 0,
                 critical_value(form.level, df), out);
  }
  return out;
}

}  // namespace covlab
