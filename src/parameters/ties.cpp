// Equality constraints among a ParameterSet's parameters. The natural vector keeps them all, so no
// likelihood knows of a tie: a follower just moves with its leader.
#include "parameters/parameters.hpp"

namespace covlab {
namespace {

using Kind = Parameter::Kind;

/// Larger for a narrower range.
int narrowness(const Parameter& parameter) {
  if (parameter.kind == Kind::share) return 5;
  if (parameter.kind == Kind::correlation) return 4;
  if (parameter.kind == Kind::dependence) return 3;
  if (parameter.limits().any()) return 2;
  return parameter.kind == Kind::cut ? 1 : 0;
}

/// The values that it could take by itself.
Bounds range_of(const Parameter& parameter) {
  if (parameter.limits().any()) return parameter.limits();
  if (parameter.kind == Kind::correlation) return {-1, 1};
  const bool is_fraction = parameter.kind == Kind::share || parameter.kind == Kind::dependence;
  return is_fraction ? Bounds{0, 1} : Bounds();
}

// A start is moved toward the constraints in so many rounds, by these steps.
constexpr int most_rounds = 2000;
constexpr double least_gap = 0.05;
constexpr double shrinkage = 0.9;

}  // namespace

void ParameterSet::tie(const std::vector<Tie>& ties, bool provisional) {
  for (const Tie& tie : ties) {
    std::vector<int> members;
    for (const std::string& name : tie.names) {
      if (provisional && awaits_data(name)) continue;
      const int p = position(name) >= 0 ? position(name) : find({name, 0, tie.place});
      if (p < 0 || (list_[p].fixed && !held(name))) {
        reject("{}: the model holds {} at {}. To hold the others there too, use \"fixed\".",
               tie.place, name, p < 0 ? 0 : list_[p].fixed.value_or(0));
      }
      if (!list_[p].fixed) members.push_back(p);
    }
    if (members.size() < 2) continue;
    std::sort(members.begin(), members.end());
    const int first = *std::max_element(members.begin(), members.end(), [&](int a, int b) {
      return narrowness(list_[a]) < narrowness(list_[b]);
    });
    for (const int p : members) {
      tied_.insert(p);
      if (p != first) list_[p].follows = first;
      const Bounds own = range_of(list_[first]);
      const Bounds other = range_of(list_[p]);
      if (other.low <= own.low && other.high >= own.high) continue;
      const Bounds both{std::max(own.low, other.low), std::min(own.high, other.high)};
      if (!(both.low < both.high)) {
        reject(
            "{}: {} cannot be equal, since {} lies between {} and {}, and {} between {} and {}. "
            "Widen the bounds, or remove that constraint.",
            tie.place, join(tie.names), list_[first].name, own.low, own.high, list_[p].name,
            other.low, other.high);
      }
      list_[first].bounds = both;
    }
  }
  require_whole_share_sets();
}

void ParameterSet::require_whole_share_sets() const {
  for (const std::vector<int>& set : share_sets) {
    std::vector<int> leaders;
    for (const int p : set) leaders.push_back(leader(p));
    if (leaders == set) continue;
    std::sort(leaders.begin(), leaders.end());
    if (leaders != set && contains(share_sets, leaders)) continue;
    reject(
        "{}: {} add up to 1, so \"equal\" must tie each of them to one of another such set. To "
        "make them equal to each other, use \"fixed\".",
        place_, join(names_at(set)));
  }
}

void ParameterSet::follow(Eigen::Ref<Matrix> rows) const {
  for (const int p : tied_) rows.row(p) = rows.row(leader(p));
}

Matrix ParameterSet::free_moves() const {
  Matrix moves = Matrix::Identity(size(), size());
  for (std::vector<int> shares : share_sets) {
    std::erase_if(shares, [&](int p) { return list_[p].fixed.has_value(); });
    for (const int p : shares) moves(shares.back(), p) -= 1;
  }
  follow(moves);
  std::vector<int> free = first_integers(size());
  std::erase_if(free, [&](int p) { return list_[p].fixed || moves.col(p).isZero(0); });
  return moves(Eigen::indexing::all, free);
}

Vector ParameterSet::with_ties(Vector natural) const {
  if (!has_ties()) return natural;
  const auto average = [&] {
    std::map<int, std::vector<int>> by_leader;
    for (const int p : tied_) {
      if (narrowness(list_[p]) == narrowness(list_[leader(p)])) by_leader[leader(p)].push_back(p);
    }
    for (const auto& [first, all] : by_leader) natural[first] = Vector(natural(all)).mean();
    follow(natural);
  };
  const auto set = [&](int p, double value) {
    if (!list_[p].fixed) natural[leader(p)] = value;
    follow(natural);
  };
  average();
  const optimise::Domain whole = domain(natural);
  for (int round = 0; round < most_rounds; ++round) {
    if (whole.fault(natural).empty()) return natural;
    for (const int p : tied_) {
      const Bounds limits = list_[leader(p)].limits();
      if (!limits.surround(natural[p])) set(p, limits.neutral());
    }
    for (const std::vector<int>& cuts : cut_sets) {
      for (std::size_t k = 1; k < cuts.size(); ++k) {
        const double middle = (natural[cuts[k - 1]] + natural[cuts[k]]) / 2;
        if (natural[cuts[k - 1]] < natural[cuts[k]]) continue;
        set(cuts[k - 1], middle - least_gap / (1 + round));
        set(cuts[k], middle + least_gap / (1 + round));
      }
    }
    for (const CorrelatedGroup& group : correlated) {
      if (cholesky_factor(group.correlation_at(natural))) continue;
      for (const int p : group.correlation) set(p, shrinkage * natural[p]);
    }
  }
  reject("{}: under \"equal\", {}. Remove that constraint, or give other values in \"start\".",
         place_, whole.fault(natural));
}

}  // namespace covlab
