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
constexpr double farthest = 10;

// Without a proposal the first point may lie anywhere, and is no guide to what a row's probability
// must be known beside. It is taken to be at least this.
constexpr double least_blind_reference = 1e-8;

/// Each row so many times.
Matrix by_slot(const Matrix& by_member, Index copies) {
  if (copies == 1) return by_member;
  Matrix result(by_member.rows() * copies, by_member.cols());
  for (Index k = 0; k < by_member.size(); ++k)
    std::fill_n(&result(k * copies), copies, by_member(k));
  return result;
}

/// Each row's lower triangle times its vector.
void multiply(const Matrix& triangles, const Matrix& vectors, Matrix& out) {
  const Index rows = vectors.rows();
  out.resizeLike(vectors);
  for (Index i = 0; i < vectors.cols(); ++i) {
    sum_of_products({triangles.col(triangle_size(i)).data(), rows}, {vectors.data(), rows}, i + 1,
                    rows, out.col(i).data());
  }
}

}  // namespace

/// The passes of one rule. The first sets what the others hold.
class Cohort::Sweep {
 public:
  Sweep(const Cohort& cohort, const Given& given, const Points& points,
        const Placement* placement = nullptr)
      : cohort_(cohort),
        given_(given),
        points_(points),
        totals_(Vector::Zero(std::ssize(cohort.members_) * cohort.copies_)),
        is_outermost_(given.rule.references == nullptr) {
    if (placement != nullptr) {
      centres_ = by_slot(placement->centre.entries(), cohort.copies_);
      roots_ = by_slot(placement->root.triangles(), cohort.copies_);
      log_roots_ = log_determinants(roots_, centres_.cols());
    }
    if (!is_outermost_) return;
    given.rule.references = &references_;
    if (placement == nullptr) given.rule.least_reference = least_blind_reference;
  }
  Sweep(const Sweep&) = delete;
  Sweep& operator=(const Sweep&) = delete;
  ~Sweep() {
    if (is_outermost_) given_.rule.references = nullptr;
  }

  bool go_to(Index pass, bool with_scores) {
    check_interrupt();
    points_.fill(pass, u, log_terms);
    if (!points_.are_normalised()) {
      work_ = log_terms;
      transform_column(Expression::Kind::exp, work_.data(), work_.size());
      totals_ += work_;
    }
    if (centres_.cols() > 0) place();
    if (!cohort_.evaluate(given_, centres_.cols() > 0 ? z_ : u, with_scores, slots)) return false;
    log_terms += slots.values;
    return true;
  }

  /// Of each member's weights, after the last pass.
  [[nodiscard]] Vector log_totals() const {
    const Index count = std::ssize(cohort_.members_);
    if (points_.are_normalised()) return Vector::Zero(count);
    return totals_.reshaped(cohort_.copies_, count).colwise().sum().array().log();
  }

  Matrix u;
  Vector log_terms;
  Slots slots;

 private:
  void place() {
    multiply(roots_, u, offsets_);
    z_ = centres_ + offsets_;
    log_terms += log_roots_;
    log_terms += squared_lengths(u) / 2;
    log_terms -= squared_lengths(z_) / 2;
    z_ = centres_ + offsets_.cwiseMax(-farthest).cwiseMin(farthest);
  }

  const Vector& squared_lengths(const Matrix& vectors) {
    const Strided columns{vectors.data(), vectors.rows()};
    work_.resize(vectors.rows());
    sum_of_products(columns, columns, vectors.cols(), vectors.rows(), work_.data());
    return work_;
  }

  const Cohort& cohort_;
  const Given& given_;
  const Points& points_;
  Matrix centres_, roots_, offsets_, z_;
  Vector log_roots_, totals_, work_;
  std::vector<Vector> references_;
  bool is_outermost_;
};

Cohort::Cohort(const People& people, std::vector<int> members, Index copies, std::size_t number)
    : people_(people),
      members_(std::move(members)),
      copies_(copies),
      targets_(people.normals.targets()),
      entries_(people.normals.entries()) {
  Members bound{{}, copies, number};
  for (const int member : members_)
    bound.rows.push_back({people.units.first_row(member), people.units.rows_of(member)});
  integrand_ = people.bind(bound);
  for (const int target : targets_) target_columns_.push_back(index_of(people.parameters, target));
}

Points Cohort::points(const PointRule& rule) const {
  return {rule, static_cast<int>(targets_.size()), members_, copies_};
}

Placement Cohort::place(const Given& given, const Proposals& proposals) const {
  return {proposals, members_, target_columns_, given.natural(people_.parameters), given.factor};
}

bool Cohort::evaluate(const Given& given, const Matrix& z, bool with_scores, Slots& out) const {
  const Matrix& outer = given.outer.values;
  if (out.own.parameters.empty()) {
    out.own = {joined(targets_, given.outer.parameters), Matrix(z.rows(), z.cols() + outer.cols())};
    if (outer.size() > 0) out.own.values.rightCols(outer.cols()) = outer;
  }
  Vector row(z.cols());
  out.own.values.leftCols(z.cols()).setZero();
  for (Index i = 0; i < z.cols(); ++i) {
    row = given.factor.row(i);
    add_combination(z.data(), z.rows(), i + 1, row.data(), out.own.values.col(i).data());
  }
  return integrand_->evaluate(given.natural, given.rule, with_scores, out);
}

void Cohort::extend(const Matrix& z, const Matrix& scores, Matrix& extended) const {
  extended.resize(scores.rows(), scores.cols() + std::ssize(entries_));
  extended.leftCols(scores.cols()) = scores;
  Index next = scores.cols();
  for (const auto& [i, j] : entries_)
    extended.col(next++) = scores.col(target_columns_[i]).cwiseProduct(z.col(j));
}

Matrix Cohort::tracked_scores(const Placement& placement, const Matrix& means) const {
  const Index size = std::ssize(targets_);
  const Index scored = std::ssize(people_.parameters);
  const auto [by_parameters, by_factor] =
      placement.derivatives({means.leftCols(scored), means.middleCols(scored, triangle_size(size)),
                             means.rightCols(size + triangle_size(size))});
  Matrix scores(means.rows(), scored + std::ssize(entries_));
  scores.leftCols(scored) = by_parameters;
  Index next = scored;
  for (const auto& [i, j] : entries_) scores.col(next++) = by_factor.at(i, j);
  return scores;
}

std::optional<Cohort::Integral> Cohort::integrate(const Given& given, const Points& points,
                                                  const Proposals& proposals, Mean mean) const {
  std::optional<Placement> placement;
  if (!proposals.empty()) placement.emplace(place(given, proposals));
  const bool with_scores = mean == Mean::of_scores;
  const bool with_moments = placement && mean != Mean::none;
  // The sums are of the scores, of their products with the points, and of the points' moments.
  const Index size = std::ssize(targets_);
  const Index scored = with_scores ? std::ssize(people_.parameters) : 0;
  const Index products = placement ? triangle_size(size) : std::ssize(entries_);
  const Index first_moment = with_scores ? scored + products : 0;
  const Index slots = std::ssize(members_) * copies_;
  Mixture mixture(slots, first_moment + (with_moments ? size + triangle_size(size) : 0));
  const Vector ones = Vector::Ones(slots);

  Sweep sweep(*this, given, points, placement ? &*placement : nullptr);
  const Matrix& u = sweep.u;
  for (Index pass = 0; pass < points.passes(); ++pass) {
    if (!sweep.go_to(pass, with_scores)) return {};
    mixture.add(sweep.log_terms, sweep.slots.scores);
    for (Index i = 0, next = scored; with_scores && i < size; ++i) {
      const Index first = placement ? 0 : entries_[next - scored].second;
      mixture.add_products_at(next, sweep.slots.scores.col(target_columns_[i]).data(),
                              u.middleCols(first, i + 1 - first));
      next += i + 1 - first;
    }
    if (!with_moments) continue;
    mixture.add_products_at(first_moment, ones.data(), u);
    for (Index i = 0; i < size; ++i)
      mixture.add_products_at(first_moment + size + triangle_size(i), u.col(i).data(),
                              u.leftCols(i + 1));
  }
  const Mixture whole = mixture.merged(copies_);
  return Integral{
      whole.log_likelihoods() - sweep.log_totals(),
      placement && with_scores ? tracked_scores(*placement, whole.scores()) : whole.scores()};
}

std::optional<Cohort::Scan> Cohort::scan(const Given& given, const Points& points,
                                         const Proposals& proposals, double reach) const {
  const Placement placement = place(given, proposals);
  const Matrix centres = by_slot(placement.centre.entries(), copies_);
  const Matrix inverses = by_slot(placement.root.inverse().triangles(), copies_);
  Mixture whole(centres.rows());
  Mixture beyond(centres.rows());
  Sweep sweep(*this, given, points);
  Matrix standard;
  for (Index pass = 0; pass < points.passes(); ++pass) {
    if (!sweep.go_to(pass, false)) return {};
    multiply(inverses, sweep.u - centres, standard);
    const Vector distances = standard.cwiseAbs().rowwise().maxCoeff();
    const Vector terms = sweep.log_terms.array().isFinite().select(sweep.log_terms, -infinity);
    whole.add(terms);
    beyond.add(Vector((distances.array() > reach).select(terms, -infinity)));
  }
  return Scan{whole.merged(copies_).log_likelihoods(), beyond.merged(copies_).log_likelihoods()};
}

std::optional<Cohort::Curvature> Cohort::curvature(const Given& given, const Points& points,
                                                   const Vector& steps) const {
  const std::optional<Integral> integral = integrate(given, points, {}, Mean::of_scores);
  if (!integral) return {};
  Vector weights(members_.size());
  for (Index n = 0; n < weights.size(); ++n) weights[n] = people_.units.weights[members_[n]];
  Curvature result{cross_product(integral->means, weights, Vector::Ones(weights.size())),
                   -outer_product(integral->means, weights)};
  const Vector levels = by_slot(integral->values - weights.array().log().matrix(), copies_);
  const Vector ones = Vector::Ones(levels.size());

  Sweep sweep(*this, given, points);
  Vector shares;
  Vector sums(result.gradient.size());
  Matrix extended;
  const auto add_column = [&](Index column, const double* factors) {
    weighted_dots(extended.data(), extended.rows(), extended.cols(), factors, shares.data(),
                  sums.data());
    result.hessian.col(column) += sums;
  };
  const auto add_columns_of = [&](Index k, const Matrix& second_derivatives) {
    extend(sweep.u, second_derivatives, extended);
    add_column(k, ones.data());
    for (Index e = 0; e < std::ssize(entries_); ++e) {
      if (target_columns_[entries_[e].first] == k)
        add_column(steps.size() + e, sweep.u.col(entries_[e].second).data());
    }
  };
  for (Index pass = 0; pass < points.passes(); ++pass) {
    if (!sweep.go_to(pass, true)) return {};
    shares = sweep.log_terms - levels;
    transform_column(Expression::Kind::exp, shares.data(), shares.size());
    extend(sweep.u, sweep.slots.scores, extended);
    result.hessian += outer_product(extended, shares);
    if (!integrand_->second_derivatives(given.natural, given.rule, sweep.slots, steps,
                                        add_columns_of))
      return {};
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

}  // namespace covlab::mixing
