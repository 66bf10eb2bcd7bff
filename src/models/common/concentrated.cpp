#include "models/common/concentrated.hpp"

#include <numeric>

#include "covlab/covlab.hpp"
#include "models/common/rows.hpp"
#include "os/parallel.hpp"

namespace covlab {

/// By block, with a row for each group.
struct GroupConstants {
  Vector natural;
  std::vector<Matrix> deviations;  ///< of the constants from their natural values
  std::vector<Matrix> slopes;      ///< dα/dθ: the scored parameters of one constant after another
};

namespace {

// A group's search ends at this Newton decrement, and the last step is then taken by formula.
constexpr double settled_decrement = 1e-9;
// A change of a group's log-likelihood, or of its squared scores as a share of the largest, below
// which it has levelled off.
constexpr double levelled_off = 1e-7;
constexpr int most_newton_steps = 200;
// These are in the constants' units. The ridge stands in for a curvature that has vanished.
constexpr double first_radius = 4;
constexpr double forward_step = 1e-6;
constexpr double central_step = 1e-5;
constexpr double ridge = 1e-9;
// On the way to infinity Newton's steps hardly shrink. While one is this share of the last, they
// are doubled.
constexpr double persistent = 0.5;

/// Newton's method in every group of a block at once, with a row for each group.
struct GroupSearch {
  explicit GroupSearch(const Matrix& start)
      : at(start),
        base(start),
        newton(Matrix::Zero(start.rows(), start.cols())),
        factors(Matrix::Ones(start.rows(), start.cols())),
        best(Vector::Constant(start.rows(), -infinity)),
        radii(Vector::Constant(start.rows(), first_radius)) {}

  /// Goes most of the way back, if the last step went down.
  bool retreats(Index g, double value) {
    if (value >= best[g] - 1e-10 * (1 + std::abs(best[g]))) return false;
    at.row(g) = base.row(g) + (at.row(g) - base.row(g)) / 4;
    newton.row(g).setZero();
    radii[g] = first_radius;
    return true;
  }

  void advance(Index g, double value, const Vector& step, const Vector& units) {
    best[g] = value;
    base.row(g) = at.row(g);
    double length = 0;
    for (Index k = 0; k < step.size(); ++k) {
      const bool persists = step[k] * newton(g, k) > persistent * newton(g, k) * newton(g, k);
      factors(g, k) = persists ? 2 * factors(g, k) : 1;
      newton(g, k) = step[k];
      length = std::max(length, std::abs(step[k] * factors(g, k)) / units[k]);
    }
    at.row(g) += std::min(1.0, radii[g] / length) * newton.row(g).cwiseProduct(factors.row(g));
    if (length > radii[g]) radii[g] *= 2;
  }

  Matrix at, base, newton, factors;
  Vector best, radii;
};

}  // namespace

/// Some whole groups.
class Concentrated::Block {
 public:
  /// What the search leaves. The rows' scores are by GroupedRows::scored.
  struct Found {
    Vector values;
    Matrix scores, deviations, slopes;
  };

  Block(const GroupedRows& source, const std::vector<std::size_t>& members,
        std::vector<Index> firsts, Vector row_weights, std::size_t number)
      : rows(members.begin(), members.end()),
        weights(std::move(row_weights)),
        source_(source),
        bound_(source.bind(members, number)),
        firsts_(std::move(firsts)) {
    for (const int p : source.constants) own_.push_back(index_of(source.scored, p));
    shares_.setOnes(weights.size());
    shares_ = weights.cwiseProduct(spread(sums(shares_).cwiseQuotient(sums(weights))));
  }

  [[nodiscard]] Index groups() const { return std::ssize(firsts_) - 1; }

  /// Nothing where the likelihood has no value, or no maximum that Newton's method finds.
  std::optional<Found> search(const Vector& natural, const Matrix& start, const Vector& units,
                              BlockRule& rule) const {
    const Index size = std::ssize(source_.scored);
    const Index count = start.cols();
    GroupSearch state(start);
    Found found{
        .values = {}, .scores = {}, .deviations = start, .slopes = Matrix(groups(), count * size)};
    Matrix steps(groups(), count);
    Matrix inverse(count, count);
    Vector step(count);
    Vector gradient(count);
    for (int iteration = 0; iteration < most_newton_steps; ++iteration) {
      if (!evaluate(natural, state.at, rule, found)) return {};
      const Matrix second = second_derivatives(natural, state.at, units, rule, found.scores);
      const Vector values = sums(found.values);
      const Matrix gradients = sums(found.scores(Eigen::indexing::all, own_));
      if (iteration == 0 && !(values.allFinite() && second.allFinite())) return {};
      bool is_settled = true;
      for (Index g = 0; g < groups(); ++g) {
        if (state.retreats(g, second.row(g).allFinite() ? values[g] : missing)) {
          is_settled = false;
          continue;
        }
        invert_curvature(second, g, units, inverse);
        gradient = gradients.row(g);
        step = inverse.lazyProduct(gradient);
        steps.row(g) = step;
        for (Index k = 0; k < count; ++k) {
          for (Index p = 0; p < size; ++p)
            found.slopes(g, k * size + p) =
                inverse.row(k).dot(second(g, Eigen::seqN(p, count, size)));
        }
        if (step.dot(gradient) <= settled_decrement) continue;
        state.advance(g, values[g], step, units);
        is_settled = false;
      }
      if (!is_settled) continue;
      finish(state.at, steps, found);
      return found;
    }
    return {};
  }

  /// A group says nothing if its scores have vanished beside those of equal constants, and it loses
  /// nothing when any constant goes on far beyond where the search left it.
  void add_evidence(const Vector& natural, const Matrix& deviations, const Vector& units,
                    Evidence& evidence) const {
    constexpr double far = 4;  // times the way that it has come
    BlockRule rule;
    Found here;
    Found other;
    Eigen::Array<bool, Eigen::Dynamic, 1> is_flat = Eigen::ArrayXd::Zero(groups()) > 0;
    if (evaluate(natural, deviations, rule, here) &&
        evaluate(natural, 0 * deviations, rule, other)) {
      const Matrix squares = sums(here.scores.cwiseAbs2());
      evidence.squared_scores(source_.scored) += squares.colwise().sum().transpose();
      const Matrix usual = sums(other.scores.cwiseAbs2()).colwise().maxCoeff();
      is_flat =
          (squares.array() <= levelled_off * usual.replicate(groups(), 1).array()).rowwise().all();
    }
    for (Index k = 0; k < deviations.cols() && is_flat.any(); ++k) {
      Matrix further = deviations;
      for (double& one : further.col(k))
        one += std::copysign(far * std::max(std::abs(one), units[k]), one);
      if (!evaluate(natural, further, rule, other)) continue;
      // Where the formula has no value so far out, the scores decide alone.
      const Eigen::ArrayXd loss = sums(here.values - other.values);
      is_flat = is_flat && !(loss > levelled_off && loss < infinity);
    }
    evidence.uninformative.insert(evidence.uninformative.end(), is_flat.begin(), is_flat.end());
  }

  std::vector<int> rows;  ///< of the sample
  Vector weights;

 private:
  /// Over each group's rows, whose weights are scaled to a mean of 1.
  [[nodiscard]] Matrix sums(const Eigen::Ref<const Matrix>& by_row) const {
    Matrix totals(groups(), by_row.cols());
    for (Index k = 0; k < by_row.cols(); ++k) {
      const double* column = by_row.col(k).data();
      for (Index g = 0; g < groups(); ++g)
        totals(g, k) = std::inner_product(column + firsts_[g], column + firsts_[g + 1],
                                          &shares_[firsts_[g]], 0.0);
    }
    return totals;
  }

  /// Each group's row, for each of its rows.
  [[nodiscard]] Matrix spread(const Eigen::Ref<const Matrix>& by_group) const {
    Matrix all(weights.size(), by_group.cols());
    for (Index k = 0; k < all.cols(); ++k) {
      for (Index g = 0; g < groups(); ++g)
        std::fill_n(&all(firsts_[g], k), firsts_[g + 1] - firsts_[g], by_group(g, k));
    }
    return all;
  }

  bool evaluate(const Vector& natural, const Matrix& deviations, BlockRule& rule,
                Found& found) const {
    static thread_local mixing::RowScores storage;
    mixing::RowScores& out = storage;
    if (!bound_->evaluate(natural, {source_.constants, spread(deviations)}, rule, true, out))
      return false;
    if (rule.held == nullptr) rule.held = &rule.made;  // so that all steps see one function
    found.values = out.values;
    found.scores.resize(weights.size(), std::ssize(source_.scored));
    for (Index k = 0; k < found.scores.cols(); ++k)
      found.scores.col(k) = out.scores.col(source_.scored[k]);
    return true;
  }

  /// H_αθ, laid out as GroupConstants::slopes, by differences. Several constants need central ones,
  /// since they can go to infinity together.
  Matrix second_derivatives(const Vector& natural, const Matrix& at, const Vector& units,
                            BlockRule& rule, const Matrix& scores) const {
    const bool is_central = at.cols() > 1;
    Matrix all = Matrix::Constant(groups(), at.cols() * scores.cols(), missing);
    Found above;
    Found below;
    for (Index k = 0; k < at.cols(); ++k) {
      Matrix change = Matrix::Zero(groups(), at.cols());
      // A constant of many units is rounded more coarsely.
      change.col(k) = (is_central ? central_step : forward_step) * units[k] *
                      (1 + at.col(k).array().abs() / units[k]).sqrt();
      if (!evaluate(natural, at + change, rule, above) ||
          (is_central && !evaluate(natural, at - change, rule, below)))
        break;
      above.scores -= is_central ? below.scores : scores;
      all.middleCols(k * scores.cols(), scores.cols()) =
          ((is_central ? 2 : 1) * change.col(k)).cwiseInverse().asDiagonal() * sums(above.scores);
    }
    return all;
  }

  /// Of -H_αα. Where a group's likelihood is not concave, it takes the size of each curvature.
  void invert_curvature(const Matrix& second, Index g, const Vector& units, Matrix& inverse) const {
    const Index size = std::ssize(source_.scored);
    for (Index k = 0; k < inverse.rows(); ++k) {
      for (Index j = 0; j < inverse.rows(); ++j)
        inverse(j, k) = second(g, k * size + own_[j]) * units[j] * units[k];
    }
    if (inverse.rows() == 1) {
      inverse(0, 0) = units[0] * units[0] / (std::abs(inverse(0, 0)) + ridge);
      return;
    }
    const auto [values, vectors] = eigensystem((inverse + inverse.transpose()) / 2);
    const Matrix root =
        units.asDiagonal() * vectors * (values.array().abs() + ridge).rsqrt().matrix().asDiagonal();
    inverse = root.lazyProduct(root.transpose());
  }

  /// Takes the last steps to the second order, and projects the scores.
  void finish(const Matrix& at, const Matrix& steps, Found& found) const {
    const Index size = found.scores.cols();
    const Matrix own = found.scores(Eigen::indexing::all, own_);
    found.deviations = at + steps;
    for (Index k = 0; k < own.cols(); ++k) {
      found.values += own.col(k).cwiseProduct(spread(steps.col(k))) / 2;
      found.scores += own.col(k).asDiagonal() * spread(found.slopes.middleCols(k * size, size));
    }
    found.scores(Eigen::indexing::all, own_).setZero();
  }

  const GroupedRows& source_;
  std::unique_ptr<const mixing::Rows> bound_;
  std::vector<Index> firsts_;  // each group's first row, and then the end
  std::vector<int> own_;       // the constants' places among the scored parameters
  Vector shares_;
};

Concentrated::Concentrated(std::shared_ptr<const Likelihood> pooled, GroupedRows rows,
                           const std::vector<int>& groups, const std::vector<double>& weights,
                           const Vector& start)
    : MixedLikelihood(std::move(pooled)), rows_(std::move(rows)), row_count_(std::ssize(groups)) {
  std::vector<std::size_t> order = first_integers(groups.size());
  if (!std::ranges::is_sorted(groups))
    std::ranges::stable_sort(order, {}, [&](std::size_t row) { return groups[row]; });
  for (std::size_t next = 0; next < order.size();) {
    std::vector<std::size_t> members;
    std::vector<Index> firsts;
    std::vector<double> own;
    do {
      if (members.empty() || groups[order[next]] != groups[members.back()])
        firsts.push_back(std::ssize(members));
      members.push_back(order[next]);
      own.push_back(weights[order[next]]);
    } while (++next < order.size() &&
             (members.size() < block_rows || groups[order[next]] == groups[members.back()]));
    firsts.push_back(std::ssize(members));
    blocks_.push_back(std::make_unique<const Block>(rows_, members, std::move(firsts),
                                                    to_vector(own), blocks_.size()));
  }
  units_ = Vector(inner_->metric(start).diagonal())(rows_.constants).unaryExpr([](double square) {
    return square > 0 && square < infinity ? 1 / std::sqrt(square) : 1;
  });
  first_ = evaluate(start, Want::gradient, {}).rule.constants;
}

Concentrated::~Concentrated() = default;

Evaluation Concentrated::evaluate(const Vector& natural, Want want, const Rule& rule) const {
  const GroupConstants* known = rule.constants ? rule.constants.get() : first_.get();
  const std::size_t count = blocks_.size();
  GroupConstants found{natural, std::vector<Matrix>(count), std::vector<Matrix>(count)};
  std::vector<BlockPlans> plans(count);
  const auto compute = [&](std::size_t b) -> Evaluation {
    check_interrupt();
    const Block& block = *blocks_[b];
    BlockRule own{rule.effort, rule.plans ? &(*rule.plans)[b] : nullptr};
    std::optional<Block::Found> best;
    if (known != nullptr) {
      const Vector change = Vector(natural - known->natural)(rows_.scored);
      Matrix start = known->deviations[b];
      for (Index k = 0; k < start.cols(); ++k)
        start.col(k) +=
            product(known->slopes[b].middleCols(k * change.size(), change.size()), change);
      best = block.search(natural, start, units_, own);
    }
    if (!best)
      best = block.search(natural, Matrix::Zero(block.groups(), units_.size()), units_, own);
    if (!best) return {missing};
    found.deviations[b] = std::move(best->deviations);
    found.slopes[b] = std::move(best->slopes);
    plans[b] = std::move(own.made);
    Matrix scores = Matrix::Zero(best->values.size(), natural.size());
    scores(Eigen::indexing::all, rows_.scored) = best->scores;
    return Evaluation::of_units(best->values, scores, block.weights, want);
  };
  Evaluation total = Evaluation::of_nothing(row_count_, natural.size(), want);
  const auto add = [&](std::size_t b, const Evaluation& part) {
    return total.add(part, blocks_[b]->rows);
  };
  if (!parallel_sum(count, compute, add)) return {missing};
  total.rule = rule;
  if (!rule.plans) total.rule.plans = std::make_shared<const decltype(plans)>(std::move(plans));
  total.rule.constants = std::make_shared<const GroupConstants>(std::move(found));
  return total;
}

/// A move that the constants can undo is no move.
Matrix Concentrated::metric(const Vector& natural) const {
  const Matrix whole = inner_->metric(natural);
  const Matrix shared = product(whole(Eigen::indexing::all, rows_.constants),
                                whiten(submatrix(whole, rows_.constants)).factor);
  return whole - product(shared, shared.transpose());
}

Matrix Concentrated::constants_at(const Vector& natural, const Rule& rule) const {
  const auto found = evaluate(natural, Want::gradient, rule).rule.constants;
  Index groups = 0;
  for (const auto& block : blocks_) groups += block->groups();
  Matrix all = Matrix::Constant(groups, units_.size(), missing);
  for (std::size_t b = 0, first = 0; found && b < blocks_.size(); first += blocks_[b++]->groups())
    all.middleRows(static_cast<Index>(first), blocks_[b]->groups()) =
        found->deviations[b].rowwise() + Vector(natural(rows_.constants)).transpose();
  return all;
}

Concentrated::Evidence Concentrated::at_start() const {
  Evidence evidence{{}, Vector::Zero(first_ ? first_->natural.size() : 0)};
  for (std::size_t b = 0; first_ && b < blocks_.size(); ++b)
    blocks_[b]->add_evidence(first_->natural, first_->deviations[b], units_, evidence);
  return evidence;
}

}  // namespace covlab
