#include "models/heterogeneity/classes.hpp"

#include <algorithm>
#include <cmath>

#include "linalg/matching.hpp"

namespace covlab {
namespace {

std::vector<int> with_wholes(std::vector<int> some, const ParameterSet& parameters) {
  std::vector<std::vector<int>> wholes = parameters.cut_sets;
  for (const CorrelatedGroup& group : parameters.correlated)
    wholes.push_back(joined(group.sd, group.correlation));
  for (std::size_t k = 0; k < some.size(); ++k) {
    for (const std::vector<int>& whole : wholes) {
      if (!contains(whole, some[k])) continue;
      for (const int p : whole) add_once(some, p);
    }
  }
  return some;
}

/// What does not vary in a class has no correlations there.
void hold_correlations_of_constants(ParameterSet& parameters) {
  for (const CorrelatedGroup& group : parameters.correlated) {
    for (int i = 0; i < group.size(); ++i) {
      for (int j = 0; j < group.size() && parameters[group.sd[i]].fixed == 0.0; ++j) {
        if (j != i) parameters.set_fixed(group.correlation[pair_index(i, j)], 0.0);
      }
    }
  }
}

}  // namespace

std::string class_suffix(int c) { return fmt::format("|class={}", c + 1); }

std::string without_class(std::string name) {
  const std::string_view mark = "|class=";
  if (const std::size_t at = name.find(mark); at != std::string::npos)
    name.erase(at, name.find_first_not_of("0123456789", at + mark.size()) - at);
  return name;
}

Classes::Classes(const ClassSpec& spec, const std::vector<int>& named,
                 std::vector<Regressor> regressors, ParameterSet& parameters)
    : split_(with_wholes(named, parameters)),
      positions_(spec.count, first_integers(parameters.size())),
      regressors_(std::move(regressors)) {
  const std::vector<Parameter> common = parameters.list();
  const std::size_t groups = parameters.correlated.size();
  const std::size_t cut_sets = parameters.cut_sets.size();
  std::vector<int> in_order = split_;
  std::sort(in_order.begin(), in_order.end());
  for (int c = 1; c < spec.count; ++c) {
    for (const int p : in_order) {
      Parameter own = common[p];
      own.name = with_suffix(own, class_suffix(c));
      positions_[c][p] = parameters.add(own);
    }
    copy_wholes(c, parameters, groups, cut_sets);
  }
  for (const int p : split_) parameters.rename(p, with_suffix(common[p], class_suffix(0)));
  for (std::size_t g = 0; g < groups; ++g) {
    if (contains(split_, parameters.correlated[g].sd[0]))
      parameters.correlated[g].suffix += class_suffix(0);
  }
  hold_correlations_of_constants(parameters);
  add_membership(parameters);
  for (std::vector<int>& own : positions_) {
    while (std::ssize(own) < parameters.size()) own.push_back(static_cast<int>(own.size()));
  }
}

void Classes::copy_wholes(int c, ParameterSet& parameters, std::size_t groups,
                          std::size_t cut_sets) const {
  const auto moved = [&](std::vector<int> some) {
    for (int& p : some) p = positions_[c][p];
    return some;
  };
  for (std::size_t g = 0; g < groups; ++g) {
    CorrelatedGroup group = parameters.correlated[g];
    if (!contains(split_, group.sd[0])) continue;
    group.sd = moved(group.sd);
    group.correlation = moved(group.correlation);
    group.suffix += class_suffix(c);
    parameters.correlated.push_back(group);
  }
  for (std::size_t k = 0; k < cut_sets; ++k) {
    if (const std::vector<int> cuts = moved(parameters.cut_sets[k]); cuts != parameters.cut_sets[k])
      parameters.cut_sets.push_back(cuts);
  }
}

void Classes::add_membership(ParameterSet& parameters) {
  for (int c = 0; c < count(); ++c) {
    if (!has_regressors()) {
      membership_.push_back(parameters.add({.name = fmt::format("share({})", c + 1),
                                            .kind = Parameter::Kind::share,
                                            .neutral = 1.0 / count()}));
    }
    for (std::size_t k = 0; c > 0 && k < regressors_.size(); ++k)
      membership_.push_back(
          parameters.add({.name = fmt::format("class{}:{}", c + 1, regressors_[k].label)}));
  }
  if (has_regressors()) return;
  parameters.share_sets.push_back(membership_);
  // Where all but one are held, so is that.
  std::vector<int> free = membership_;
  double left = 1;
  std::erase_if(free, [&](int p) {
    left -= parameters[p].fixed.value_or(0);
    return parameters[p].fixed.has_value();
  });
  if (free.size() == 1) parameters.set_fixed(free[0], left);
}

Rule Classes::rule_of(const Rule& whole, int c) const {
  const auto in_first_class = [&](const std::vector<int>& some) {
    std::vector<int> places;
    for (const int p : some) {
      if (const int place = index_of(positions_[c], p); place >= 0) places.push_back(place);
    }
    return places;
  };
  const Rule earlier = whole.classes.empty() ? Rule() : whole.classes[c];
  return {.effort = whole.effort,
          .plans = earlier.plans,
          .people = earlier.people,
          .thins = whole.thins,
          .draws = whole.draws,
          .form = {in_first_class(whole.form.direct), in_first_class(whole.form.reversed)}};
}

Matrix Classes::design(const Table& table) const {
  Matrix columns(table.rows(), regressors_.size());
  for (Index k = 0; k < columns.cols(); ++k)
    columns.col(k) = to_vector(regressors_[k].column.evaluate(table));
  return columns;
}

Matrix Classes::coefficients(const Vector& natural) const {
  Matrix all = Matrix::Zero(std::ssize(regressors_), count());
  for (Index k = 0; k < std::ssize(membership_); ++k) all(all.rows() + k) = natural[membership_[k]];
  return all;
}

Matrix Classes::log_shares(const Vector& natural, const Matrix& design) const {
  if (!has_regressors())
    return Vector(natural(membership_)).array().log().transpose().replicate(design.rows(), 1);
  Matrix logs = design.lazyProduct(coefficients(natural));
  for (Index n = 0; n < logs.rows(); ++n) {
    logs.row(n).array() -= logs.row(n).maxCoeff();
    logs.row(n).array() -= std::log(logs.row(n).array().exp().sum());
  }
  return logs;
}

Matrix Classes::scores(const Vector& natural, const Matrix& design, int c, Matrix own) const {
  for (const int p : split_) own.col(p).swap(own.col(positions_[c][p]));
  if (!has_regressors()) {
    own.col(membership_[c]).setConstant(1 / natural[membership_[c]]);
    return own;
  }
  Matrix gaps = -log_shares(natural, design).array().exp();
  gaps.col(c).array() += 1;
  for (Index k = 0; k < std::ssize(membership_); ++k)
    own.col(membership_[k]) =
        gaps.col(1 + k / design.cols()).cwiseProduct(design.col(k % design.cols()));
  return own;
}

std::vector<int> Classes::own_parameters(int c) const {
  std::vector<int> own;
  for (const int p : split_) own.push_back(positions_[c][p]);
  if (!has_regressors()) own.push_back(membership_[c]);
  return own;
}

std::vector<int> Classes::all_parameters() const {
  std::vector<int> all = has_regressors() ? membership_ : std::vector<int>();
  for (int c = 0; c < count(); ++c) all = joined(std::move(all), own_parameters(c));
  return all;
}

Vector Classes::reordered(const Vector& natural, const std::vector<int>& order) const {
  Vector result = natural;
  for (int c = 0; c < count(); ++c) result(own_parameters(c)) = natural(own_parameters(order[c]));
  if (has_regressors()) {
    const Matrix all = coefficients(natural);
    for (Index k = 0; k < std::ssize(membership_); ++k)
      result[membership_[k]] =
          all(k % all.rows(), order[1 + k / all.rows()]) - all(k % all.rows(), order[0]);
  }
  return result;
}

Vector Classes::reordered(const Vector& natural, const std::vector<int>& order,
                          const ParameterSet& parameters) const {
  Vector result = reordered(natural, order);
  for (int p = 0; p < parameters.size(); ++p) {
    if ((parameters[p].fixed && result[p] != natural[p]) ||
        result[p] != result[parameters.leader(p)])
      return natural;
  }
  return result;
}

std::vector<std::vector<int>> Classes::exchangeable(const ParameterSet& parameters) const {
  std::map<std::vector<Fixed>, std::vector<int>> by_held;
  for (int c = 0; c < count(); ++c) {
    std::vector<Fixed> held{has_regressors() ? Fixed() : parameters[membership_[c]].fixed};
    for (const int p : split_) held.push_back(parameters[positions_[c][p]].fixed);
    by_held[held].push_back(c);
  }
  std::vector<std::vector<int>> sets;
  sets.reserve(by_held.size());
  for (const auto& [held, labels] : by_held) sets.push_back(labels);
  return sets;
}

std::vector<int> Classes::order_toward(const Vector& natural, const Vector& target,
                                       const Vector& weights,
                                       const ParameterSet& parameters) const {
  std::vector<int> order = first_integers(count());
  for (const std::vector<int>& labels : exchangeable(parameters)) {
    const auto cost = [&](Index to, Index from) {
      const std::vector<int> own = own_parameters(labels[to]);
      const Vector gaps = natural(own_parameters(labels[from])) - target(own);
      return gaps.cwiseAbs2().dot(weights(own));
    };
    const Index size = std::ssize(labels);
    const Matrix costs = Matrix::NullaryExpr(size, size, cost);
    const std::vector<int> from = cheapest_matching(costs);
    double least = 0;
    for (Index k = 0; k < size; ++k) least += costs(k, from[k]);
    constexpr double rounding = 1e-12;
    if (!(least < (1 - rounding) * costs.trace())) continue;
    for (Index k = 0; k < size; ++k) order[labels[k]] = labels[from[k]];
  }
  return order;
}

std::vector<int> Classes::order_of(const Vector& natural, const ParameterSet& parameters) const {
  std::vector<std::vector<double>> values(count());
  for (int c = 0; c < count(); ++c) {
    for (const int p : split_) values[c].push_back(natural[positions_[c][p]]);
  }
  std::vector<int> order(count());
  for (const std::vector<int>& labels : exchangeable(parameters)) {
    std::vector<int> ranked = labels;
    std::stable_sort(ranked.begin(), ranked.end(),
                     [&](int a, int b) { return values[a] < values[b]; });
    for (std::size_t k = 0; k < labels.size(); ++k) order[labels[k]] = ranked[k];
  }
  return order;
}

}  // namespace covlab
