#include "models/common/absorbed.hpp"

#include <unordered_map>

#include "sample/panel.hpp"
#include "sample/sampling_design.hpp"

namespace covlab {
namespace {

// What is left of a parameter's squared scores, as a share, when the constants can take its place.
constexpr double absorbed_share = 1e-16;
// The same of a column's sum of squares, after its groups' means are taken from it.
constexpr double rounded_squares = 1e-26;

/// A group that lies within one resampled cluster is a new group in each copy of that.
std::vector<int> groups_in(const Sample& sample, const std::string& column) {
  const Table& table = sample.table();
  const std::vector<int> groups = numbered(table.column(column));
  const Column* copies = table.find(copy_column);
  const bool is_copied = copies != nullptr &&
                         is_nested(groups, numbered(table.column(sample.options().any_cluster())));
  return is_copied ? numbered(table.column(column), copies) : groups;
}

/// `whole` has the sums of squared scores before the constants take their part. A start can hide
/// what a nonlinear term does, so a point in general position must agree.
void require_variation(const Problem& problem, const Vector& whole, const Absorbed& absorbed) {
  std::vector<int> free = first_integers(problem.parameters.size());
  std::erase_if(free, [&](int p) {
    const Parameter& one = problem.parameters[p];
    return problem.parameters.is_restricted(p) || one.kind != Parameter::Kind::coefficient ||
           one.bounds.any();
  });
  std::vector<int> lost = free;
  const auto keep_lost_at = [&](const Vector& natural) {
    const Matrix within = problem.likelihood->evaluate(natural, Want::opg, {}).opg;
    std::erase_if(lost, [&](int p) {
      return within.size() == 0 || !(within(p, p) < absorbed_share * whole[p]);
    });
  };
  keep_lost_at(problem.start);
  if (lost.empty()) return;
  const Vector squares = problem.likelihood->metric(problem.start).diagonal();
  Vector moved = problem.start;
  Random random("a point in general position");
  for (const int p : free)
    moved[p] +=
        random.uniform() / (squares[p] > 0 && !contains(lost, p) ? std::sqrt(squares[p]) : 1);
  keep_lost_at(moved);
  if (lost.empty()) return;
  reject(
      "{}: with {}, {} cannot be identified, since what {} does not vary within a value of '{}'. "
      "Remove that term.",
      absorbed.place, problem.sample.table().source(), join_some(problem.parameters.names_at(lost)),
      lost.size() == 1 ? "it multiplies" : "each multiplies", absorbed.column);
}

}  // namespace

Problem with_constants_absorbed(Problem problem, const Absorbed& absorbed, GroupedRows rows,
                                const CovarianceOptions& covariance) {
  Sample& sample = problem.sample;
  const std::vector<int> groups = groups_in(sample, absorbed.column);
  for (const std::string& name : absorbed.constants)
    rows.constants.push_back(problem.parameters.position(name));
  const std::vector<int> constants = rows.constants;
  auto concentrated = std::make_shared<const Concentrated>(problem.likelihood, std::move(rows),
                                                           groups, sample.weights(), problem.start);
  const auto [infinite, squared_scores] = concentrated->at_start();
  if (contains(infinite, 1)) {
    Mask left_out;
    for (const int group : groups) left_out.push_back(infinite[group]);
    sample.leave_out(left_out,
                     fmt::format("in {} of {} whose constant would be infinite",
                                 counted(marked(infinite).size(), "group"), absorbed.column));
    problem.likelihood = concentrated = nullptr;  // their memory serves again
    Problem rest = problem.rebind(sample.table());
    rest.sample.follow(sample);
    rest.absorbed.left_out += marked(infinite).size();
    return rest;
  }
  std::vector<std::size_t> firsts;
  for (std::size_t row = 0; row < groups.size(); ++row) {
    if (groups[row] == std::ssize(firsts)) firsts.push_back(row);
  }
  const auto table_at = [concentrated, names = absorbed.constants,
                         ids = sample.table().select(firsts, {absorbed.column})](
                            const Vector& natural, const Rule& rule) {
    Table table = ids;
    const Matrix values = concentrated->constants_at(natural, rule);
    for (Index k = 0; k < values.cols(); ++k)
      table.set({names[k], {values.col(k).begin(), values.col(k).end()}});
    return table;
  };
  problem.absorbed = {firsts.size() * constants.size(), 0, constants, groups, table_at};
  problem.likelihood = concentrated;
  for (const int p : constants) problem.parameters.set_fixed(p, problem.start[p]);
  problem.set_domain(covariance);
  problem.estimands.hold(constants, problem.start);
  std::erase_if(problem.nonlinear, [&](int p) { return contains(constants, p); });
  problem.require_identified = [first = problem.require_identified, whole = squared_scores,
                                absorbed](const Problem& bound) {
    first(bound);
    require_variation(bound, whole, absorbed);
  };
  problem.single_index = nullptr;
  problem.constants_only = nullptr;
  return problem;
}

Matrix within_groups(Matrix columns, const std::vector<int>& groups, const Vector& weights) {
  const Groups all{groups, weights};
  const Vector sizes = all.totals(Vector::Ones(weights.size()));
  const Matrix means =
      (sizes.array() > 0).select(sizes.cwiseInverse(), 0).asDiagonal() * all.totals(columns);
  for (Index k = 0; k < columns.cols(); ++k) {
    const double before = weights.dot(columns.col(k).cwiseAbs2());
    columns.col(k) -= means(groups, k);
    if (weights.dot(columns.col(k).cwiseAbs2()) < rounded_squares * before)
      columns.col(k).setZero();
  }
  return columns;
}

Table with_fitted_constants(Table data, const Absorbed& absorbed, const Table& fitted) {
  if (fitted.columns().size() <= absorbed.constants.size())
    reject("{}: the fit has no constants of '{}', which this needs. Use \"ml\" or least squares.",
           absorbed.place, absorbed.column);
  std::unordered_map<std::string, std::ptrdiff_t> rows;
  const Column& known = *std::ranges::find_if(fitted.columns(), [&](const Column& column) {
    return !contains(absorbed.constants, column.name);
  });
  for (std::size_t row = 0; row < fitted.rows(); ++row) rows.emplace(known.text(row), row);
  require_names({Expression::name(absorbed.column), absorbed.place}, {}, data);
  const Column& ids = data.column(absorbed.column);
  RowLinks links;
  for (std::size_t row = 0; row < data.rows(); ++row)
    links.push_back(at_or(rows, ids.text(row), -1));
  for (const std::string& name : absorbed.constants)
    data.set(linked(fitted.column(name), links, name));
  return data;
}

Table with_true_constants(Table covariates, const Absorbed& absorbed, const Table& fitted) {
  if (!absorbed.empty() && fitted.rows() > 0)
    return with_fitted_constants(std::move(covariates), absorbed, fitted);
  for (const std::string& name : absorbed.constants) {
    if (covariates.find(name) == nullptr)
      covariates.set({name, std::vector(covariates.rows(), 0.0)});
  }
  return covariates;
}

}  // namespace covlab
