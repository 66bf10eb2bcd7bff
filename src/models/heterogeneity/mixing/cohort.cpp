#include "models/heterogeneity/mixing/cohort.hpp"

#include <utility>

#include "covlab/covlab.hpp"
#include "formula/column_math.hpp"
#include "linalg/columns.hpp"
#include "linalg/triangles.hpp"
#include "models/heterogeneity/mixture.hpp"

namespace covlab::mixing {
namespace {

// A point this far from its centre has no weight, and a formula may have no value out there. So the
// rows are evaluated no further out.
constexpr double reach = 10;

// Without a proposal the first point may lie anywhere, and is no guide to what a row's probability
// must be known beside. It is taken to be at least this.
constexpr double least_blind_reference = 1e-8;

/// Row `members[n]` of `all` for each of that member's slots.
Matrix by_slot(const Matrix& all, const std::vector<int>& members, Index copies) {
  Matrix result(std::ssize(members) * copies, all.cols());
  for (Index k = 0; k < all.cols(); ++k) {
    for (Index n = 0; n < std::ssize(members); ++n)
      std::fill_n(&result(n * copies, k), copies, all(members[n], k));
  }
  return result;
}

}  // namespace

/// The passes of one rule. The first sets what the others hold.
class Cohort::Sweep {
 public:
  Sweep(const Cohort& cohort, const Given& given, const PointRule& rule, const Proposals& proposals)
      : cohort_(cohort),
        given_(given),
        points_(rule, static_cast<int>(cohort.targets_.size()), cohort.members_, cohort.copies_),
        centres_(by_slot(proposals.centres, cohort.members_, cohort.copies_)),
        roots_(by_slot(proposals.roots, cohort.members_, cohort.copies_)),
        log_roots_(log_determinants(roots_, centres_.cols())),
        totals_(Vector::Zero(centres_.rows())),
        is_outermost_(given.rule.references == nullptr) {
    if (!is_outermost_) return;
    given.rule.references = &references_;
    if (centres_.cols() == 0) given.rule.least_reference = least_blind_reference;
  }
  Sweep(const Sweep&) = delete;
  Sweep& operator=(const Sweep&) = delete;
  ~Sweep() {
    if (is_outermost_) given_.rule.references = nullptr;
  }

  [[nodiscard]] Index passes() const { return points_.passes(); }

  bool go_to(Index pass, bool with_scores) {
    check_interrupt();
    points_.fill(pass, z, log_terms);
    if (!points_.are_normalised()) {
      Vector weights = log_terms;
      transform_column(Expression::Kind::exp, weights.data(), weights.size());
      totals_ += weights;
    }
    if (centres_.cols() > 0) {
      offsets.setZero(z.rows(), z.cols());
      add_triangle_products(roots_, z, false, offsets);
      log_terms += log_roots_;
      for (Index k = 0; k < z.cols(); ++k) {
        log_terms.array() +=
            (z.col(k).array().square() - (centres_.col(k) + offsets.col(k)).array().square()) / 2;
      }
      z = centres_ + offsets.cwiseMax(-reach).cwiseMin(reach);
    }
    if (!cohort_.evaluate(given_, z, with_scores, slots)) return false;
    log_terms += slots.values;
    return true;
  }

  /// For each member, after the last pass.
  [[nodiscard]] Vector log_totals() const {
    const Index count = std::ssize(cohort_.members_);
    if (points_.are_normalised()) return Vector::Zero(count);
    return totals_.reshaped(cohort_.copies_, count).colwise().sum().array().log();
  }

  Matrix z, offsets;
  Vector log_terms;
  Slots slots;

 private:
  const Cohort& cohort_;
  const Given& given_;
  Points points_;
  Matrix centres_, roots_;
  Vector log_roots_, totals_;
  std::vector<Vector> references_;
  bool is_outermost_;
};

Cohort::Cohort(const People& people, std::vector<int> members, Index copies, std::size_t number)
    : people_(people),
      members_(std::move(members)),
      copies_(copies),
      targets_(people.normals.targets()),
      entries_(people.normals.entries()) {
  std::vector<std::size_t> rows;
  for (std::size_t menu = 0; menu < people.units.rows_of(members_[0]); ++menu) {
    for (const int member : members_) {
      if (menu >= people.units.rows_of(member)) break;
      rows.insert(rows.end(), copies, people.units.first_row(member) + menu);
    }
    menu_sizes_.push_back(std::ssize(rows) - std::exchange(rows_count_, std::ssize(rows)));
  }
  rows_ = people.bind(rows, number);
  for (const int target : targets_) target_columns_.push_back(index_of(people.parameters, target));
}

bool Cohort::evaluate(const Given& given, const Matrix& z, bool with_scores, Slots& out) const {
  const Index slots = z.rows();
  if (out.own.parameters.empty()) {
    out.own = {joined(targets_, given.outer.parameters),
               Matrix(rows_count_, z.cols() + given.outer.values.cols())};
    if (given.outer.values.size() > 0)
      out.own.values.rightCols(given.outer.values.cols()) = given.outer.values;
  }
  for (Index i = 0; i < z.cols(); ++i) {
    double* column = out.own.values.col(i).data();
    std::fill_n(column, slots, 0.0);
    add_combination(z.data(), slots, i + 1, Vector(given.factor.row(i)).data(), column);
    for (Index menu = 1, first = slots; menu < std::ssize(menu_sizes_);
         first += menu_sizes_[menu++])
      std::copy_n(column, menu_sizes_[menu], column + first);
  }
  if (!rows_->evaluate(given.natural, out.own, given.rule, with_scores, out.rows)) return false;
  if (given.rule.held == nullptr) given.rule.held = &given.rule.made;

  const auto sum_by_slot = [&](const double* rows, double* sums) {
    std::copy_n(rows, slots, sums);
    for (Index menu = 1, first = slots; menu < std::ssize(menu_sizes_);
         first += menu_sizes_[menu++])
      Vector::Map(sums, menu_sizes_[menu]) += Vector::Map(rows + first, menu_sizes_[menu]);
  };
  out.values.resize(slots);
  sum_by_slot(out.rows.values.data(), out.values.data());
  if (!with_scores) return true;
  out.scores.resize(slots, std::ssize(people_.parameters) + std::ssize(entries_));
  for (Index k = 0; k < std::ssize(people_.parameters); ++k)
    sum_by_slot(out.rows.scores.col(people_.parameters[k]).data(), out.scores.col(k).data());
  return true;
}

Matrix Cohort::by_deviations(const Matrix& scores) const {
  return scores(Eigen::indexing::all, target_columns_);
}

void Cohort::extend(const Matrix& z, Matrix& scores) const {
  Index next = std::ssize(people_.parameters);
  for (const auto& [i, j] : entries_)
    scores.col(next++) = scores.col(target_columns_[i]).cwiseProduct(z.col(j));
}

std::optional<Cohort::Integral> Cohort::integrate(const Given& given, const PointRule& rule,
                                                  const Proposals& proposals, Mean mean) const {
  const Index size = std::ssize(targets_);
  const Index slots = std::ssize(members_) * copies_;
  Matrix moments(slots, mean == Mean::of_deviations ? size + triangle_size(size) : 0);
  Mixture mixture(slots, mean == Mean::of_scores
                             ? std::ssize(people_.parameters) + std::ssize(entries_)
                             : moments.cols());
  Sweep sweep(*this, given, rule, proposals);
  for (Index pass = 0; pass < sweep.passes(); ++pass) {
    if (!sweep.go_to(pass, mean == Mean::of_scores)) return {};
    if (mean == Mean::of_scores) extend(sweep.z, sweep.slots.scores);
    for (Index i = 0; mean == Mean::of_deviations && i < size; ++i) {
      moments.col(i) = sweep.offsets.col(i);
      for (Index j = 0; j <= i; ++j)
        moments.col(size + triangle_index(i, j)) = moments.col(i).cwiseProduct(moments.col(j));
    }
    mixture.add(sweep.log_terms, mean == Mean::of_scores ? sweep.slots.scores : moments);
  }
  const Mixture whole = mixture.merged(copies_);
  const Vector log_totals = sweep.log_totals();
  return Integral{whole.log_likelihoods() - log_totals, whole.scores(), log_totals};
}

std::optional<Cohort::Curvature> Cohort::curvature(const Given& given, const PointRule& rule,
                                                   const Proposals& proposals,
                                                   const Vector& steps) const {
  const std::optional<Integral> integral = integrate(given, rule, proposals, Mean::of_scores);
  if (!integral) return {};
  Matrix by_member(members_.size(), 2);
  by_member.col(0) = integral->values + integral->log_totals;
  for (Index n = 0; n < by_member.rows(); ++n) by_member(n, 1) = people_.units.weights[members_[n]];
  const Matrix sums =
      by_slot(by_member, first_integers(static_cast<int>(members_.size())), copies_);
  Curvature result{cross_product(integral->means, by_member.col(1), Vector::Ones(by_member.rows())),
                   -outer_product(integral->means, by_member.col(1))};

  Sweep sweep(*this, given, rule, proposals);
  Slots beside;
  for (Index pass = 0; pass < sweep.passes(); ++pass) {
    if (!sweep.go_to(pass, true)) return {};
    extend(sweep.z, sweep.slots.scores);
    const Vector shares = sums.col(1).array() * (sweep.log_terms - sums.col(0)).array().exp();
    result.hessian += outer_product(sweep.slots.scores, shares);
    Matrix factors(shares.size(), 1 + sweep.z.cols());
    factors << Vector::Ones(shares.size()), sweep.z;
    for (Index k = 0; k < steps.size(); ++k) {
      if (steps[k] == 0) continue;
      Vector moved = given.natural;
      moved[people_.parameters[k]] += steps[k];
      if (!evaluate({moved, given.factor, given.rule, given.outer}, sweep.z, true, beside))
        return {};
      extend(sweep.z, beside.scores);
      const Matrix changes =
          cross_product(beside.scores - sweep.slots.scores, shares, factors) / steps[k];
      result.hessian.col(k) += changes.col(0);
      for (Index e = 0; e < std::ssize(entries_); ++e) {
        if (target_columns_[entries_[e].first] == k)
          result.hessian.col(steps.size() + e) += changes.col(1 + entries_[e].second);
      }
    }
  }
  return result;
}

Matrix natural_scores(const People& people, const Matrix& scores, const Matrix& slopes,
                      Index size) {
  Matrix result = Matrix::Zero(scores.rows(), size);
  for (Index k = 0; k < std::ssize(people.parameters); ++k)
    result.col(people.parameters[k]) = scores.col(k);
  const double* by_factor = scores.col(std::ssize(people.parameters)).data();
  Index next = 0;
  for (const int p : people.normals.parameters())
    add_combination(by_factor, scores.rows(), slopes.rows(), slopes.col(next++).data(),
                    result.col(p).data());
  return result;
}

Matrix factor_slopes(const Normals& normals, const Vector& natural) {
  const auto count = std::ssize(normals.entries());
  return normals.through_factor(natural, Matrix::Identity(count, count));
}

}  // namespace covlab::mixing
