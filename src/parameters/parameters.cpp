#include "parameters/parameters.hpp"

namespace covlab {
namespace {

using Kind = Parameter::Kind;

// How far these may move from 1, as a factor.
constexpr double dispersion_range = 1e6;
constexpr double ratio_range = 100;

/// Completes "must be ..." for a value that the parameter cannot have; empty for one that it can.
std::string broken_rule(const Parameter& parameter, double value) {
  if (!parameter.bounds.admit(value))
    return fmt::format("within its bounds, {} and {}", parameter.bounds.low, parameter.bounds.high);
  if (parameter.may_vanish && parameter.fixed == 0.0 && value == 0) return "";
  if (parameter.is_positive() && !(value > 0)) return "above 0";
  if (parameter.kind == Kind::correlation && !(std::abs(value) < 1))
    return "between -1 and 1 for a positive definite matrix";
  if (parameter.kind == Kind::dependence && !(value >= 0 && value < 1)) return "from 0 to below 1";
  if (parameter.kind == Kind::share && !(value >= 0)) return "0 or more";
  return "";
}

/// For one with limits, or a dependence. Its data suggest the value `typical`.
optimise::Interval interval_of(const Parameter& parameter, int p, double typical) {
  using Shape = optimise::Interval::Kind;
  const Bounds limits = parameter.limits();
  if (!limits.any()) return {p, {0, 1}, Shape::half_open};
  const Shape shape = parameter.bounds.any() ? Shape::bounded : Shape::scale;
  if (shape == Shape::scale && parameter.kind != Kind::sd) {
    const double range = parameter.kind == Kind::dispersion ? dispersion_range : ratio_range;
    return {p, limits, shape, {1 / range, range}};
  }
  const double size = limits.size(limits.surround(typical) ? typical : limits.neutral());
  return {p, limits, shape, {size / scale_range, size * scale_range}};
}

}  // namespace

Names free_names(const std::vector<Parameter>& parameters) {
  Names names;
  for (const Parameter& parameter : parameters) {
    if (!parameter.fixed) names.push_back(parameter.name);
  }
  return names;
}

std::string with_suffix(const Parameter& parameter, const std::string& suffix) {
  const std::string& name = parameter.name;
  if (parameter.kind == Kind::coefficient || !name.ends_with(')')) return name + suffix;
  return name.substr(0, name.size() - 1) + suffix + ")";
}

std::vector<int> CorrelatedGroup::correlations_across(const std::vector<int>& some) const {
  std::vector<int> found;
  for (int i = 0; i < size(); ++i) {
    for (int j = 0; j < i; ++j) {
      if (contains(some, members[i]) != contains(some, members[j]))
        found.push_back(correlation[pair_index(i, j)]);
    }
  }
  return found;
}

Matrix CorrelatedGroup::correlation_at(const Vector& natural) const {
  return correlation_matrix(natural(correlation), size());
}

ParameterSet::ParameterSet(std::string place, const Assignments& fixed) : place_(std::move(place)) {
  for (const Assignment& held : fixed) held_[parameter_key(held.name)] = held.value;
}

int ParameterSet::add(Parameter parameter) {
  if (list_.size() == most_parameters)
    reject("{}: the model has more than {} parameters, which is the limit. Use a smaller one.",
           place_, most_parameters);
  if (!positions_.try_emplace(parameter_key(parameter.name), size()).second) {
    reject("{}: two parameters would be named '{}'. Rename one, or the outcome that makes it.",
           place_, parameter.name);
  }
  if (const Fixed value = held(parameter.name)) {
    parameter.fixed = value;
    parameter.listed = true;
  }
  list_.push_back(std::move(parameter));
  return size() - 1;
}

void ParameterSet::rename(int p, const std::string& name) {
  if (!positions_.try_emplace(parameter_key(name), p).second)
    reject("{}: two parameters would be named '{}'. Rename one.", place_, name);
  list_[p].name = name;
  if (!held(name)) return;
  list_[p].fixed = held(name);
  list_[p].listed = true;
}

Values ParameterSet::by_key(const Vector& natural) const {
  Values values;
  for (int p = 0; p < size(); ++p) values[parameter_key(list_[p].name)] = natural[p];
  return values;
}

Vector ParameterSet::in_order(const Values& by_key) const {
  Vector natural(size());
  for (int p = 0; p < size(); ++p)
    natural[p] = at_or(by_key, parameter_key(list_[p].name), missing);
  return natural;
}

int ParameterSet::position(const std::string& name) const {
  const auto found = positions_.find(parameter_key(name));
  return found == positions_.end() ? -1 : found->second;
}

Fixed ParameterSet::held(const std::string& name) const {
  const auto found = held_.find(parameter_key(name));
  return found == held_.end() ? Fixed() : found->second;
}

int ParameterSet::find(const Assignment& assignment) const {
  const auto& [name, value, place] = assignment;
  if (implied_zeros.contains(parameter_key(name))) return -1;
  const int found = position(name);
  if (found < 0) {
    Names known;
    for (const Parameter& parameter : list_) {
      if (parameter.listed) known.push_back(parameter.name);
    }
    reject("{}: the model has no parameter '{}'. {}", place, name, suggestion(name, known));
  }
  if (const std::string rule = broken_rule(list_[found], value); !rule.empty())
    reject("{}: {} is {}, but must be {}.", place, name, value, rule);
  return found;
}

void ParameterSet::require_valid_shares(const std::vector<Fixed>& values,
                                        const std::string& place) const {
  for (const std::vector<int>& set : share_sets) {
    double total = 0;
    int unknown = 0;
    for (const int p : set) {
      total += values[p].value_or(0);
      if (!values[p]) ++unknown;
    }
    if (unknown == 1)
      reject("{}: {} add up to 1, so give the last of them too.", place, join(names_at(set)));
    if (unknown == 0 ? std::abs(total - 1) < 1e-9 : total < 1) continue;
    reject("{}: {} must be 0 or more, and add up to 1.", place, join(names_at(set)));
  }
}

void ParameterSet::require_valid(const Vector& natural, const std::string& place,
                                 std::string_view what) const {
  for (const std::vector<int>& cuts : cut_sets) {
    for (std::size_t k = 1; k < cuts.size(); ++k) {
      const int below = cuts[k - 1];
      const int above = cuts[k];
      if (natural[below] < natural[above]) continue;
      reject("{}: the cuts {} must increase, but {} is {} and {} is {}.", place, what,
             list_[below].name, natural[below], list_[above].name, natural[above]);
    }
  }
  for (const CorrelatedGroup& group : correlated) {
    const Matrix matrix = group.correlation_at(natural);
    if (cholesky_factor(matrix)) continue;
    reject(
        "{}: the correlations of {} {} are not positive definite (the smallest eigenvalue is "
        "{:.3g}). Bring some of them nearer to 0.",
        place, join_some(group.names), what, smallest_eigenvalue(matrix));
  }
}

optimise::Domain ParameterSet::domain(const Vector& typical,
                                      const CovarianceOptions& options) const {
  optimise::Domain domain(names_of(list_));
  for (int p = 0; p < size(); ++p) {
    domain.fixed[p] = list_[p].fixed;
    domain.leaders[p] = leader(p);
    if (domain.moves(p) && (list_[p].limits().any() || list_[p].kind == Kind::dependence))
      domain.intervals.push_back(interval_of(list_[p], p, typical[p]));
  }
  for (const CorrelatedGroup& group : correlated)
    domain.covariances.push_back({group.names, group.correlation, group.sd});
  domain.simplices = share_sets;
  domain.increasing = cut_sets;
  try {
    domain.parameterize(options);
  } catch (const InputError& error) {
    reject("{}: {}", place_, error.what());
  }
  return domain;
}

void ParameterSet::hold_all_but(const std::vector<int>& free, const Vector& natural) {
  for (int p = 0; p < size(); ++p) {
    if (!contains(free, p)) list_[p].fixed = natural[p];
  }
  std::erase_if(correlated, [&](const CorrelatedGroup& group) {
    const std::vector<int> all = joined(group.correlation, group.sd);
    return std::all_of(all.begin(), all.end(), [&](int p) { return list_[p].fixed.has_value(); });
  });
}

Names ParameterSet::names_at(const std::vector<int>& positions) const {
  Names names;
  for (const int p : positions) names.push_back(list_[p].name);
  return names;
}

}  // namespace covlab
