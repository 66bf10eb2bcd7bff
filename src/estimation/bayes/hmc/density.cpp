#include "estimation/bayes/hmc/density.hpp"

namespace covlab::bayes {
namespace {

/// A class that a person is never in still needs an approximation.
constexpr double least_weight = 1e-3;

/// For one person, R and R⁻¹L'(h - Hμ).
std::pair<Matrix, Vector> conditional(const Surrogate& surrogate, Index lane,
                                      const ClassPoint& point) {
  const Index size = point.between.rows();
  const Index width = point.mean.size() + 1;
  const Matrix rows = Matrix::NullaryExpr(
      size, width, [&](Index i, Index k) { return surrogate[i * width + k].of[lane]; });
  const Matrix unit = Matrix::Identity(size, size);
  const Matrix root =
      cholesky_factor(unit + congruent(rows.leftCols(size), point.between)).value_or(unit);
  const Vector residual = rows.col(width - 1) - product(rows.leftCols(width - 1), point.mean);
  return {root, product(inverse_of_lower(root), product(point.between.transpose(), residual))};
}

}  // namespace

Density::Density(const ChainSetup& setup, const Vector& start)
    : setup_(setup),
      mixture_(setup.mixture),
      coordinates_(mixture_, setup.prior, setup.units, start),
      order_(mixture_.between),
      offsets_{coordinates_.size()},
      surrogates_(setup.panel.groups.size() * mixture_.class_count(),
                  Surrogate(mixture_.between.size() * (mixture_.coefficients + 1))),
      measured_(surrogates_.size(), Surrogate(surrogates_[0].size() + 1)) {
  for (int k = 0; k < mixture_.coefficients; ++k) add_once(order_, k);
  for (const Panel::Group& group : setup.panel.groups)
    offsets_.push_back(offsets_.back() + group_size * (std::ssize(mixture_.between) +
                                                       group.menus * std::ssize(mixture_.within)));
  Vector position = Vector::Zero(size());
  position.head(coordinates_.size()) = coordinates_.of(start);
  Vector slopes;
  evaluate(position, slopes, [&](const Placed& placed) { add_measurement(0, placed); });
  take_measurements();
}

std::vector<SymmetricRoot> Density::roots_at(const PopulationPoint& point) const {
  std::vector<SymmetricRoot> roots;
  for (const Block& block : mixture_.blocks) {
    if (!block.is_within)
      roots.emplace_back(point.factors[roots.size()], setup_.units(block.members));
  }
  return roots;
}

std::vector<ClassPoint> Density::classes_at(const PopulationPoint& point,
                                            const std::vector<SymmetricRoot>& roots) const {
  std::vector<Matrix> parts = point.factors;
  for (std::size_t b = 0; b < roots.size(); ++b) parts[b] = roots[b].matrix();
  std::vector<ClassPoint> classes(mixture_.class_count());
  for (int c = 0; c < std::ssize(classes); ++c) {
    classes[c] = {mixture_.mean(point.natural, c)(order_), mixture_.assembled(parts, c, false),
                  mixture_.assembled(parts, c, true)};
  }
  return classes;
}

double Density::evaluate(const Vector& position, Vector& slopes,
                         const std::function<void(const Placed&)>& observe) {
  const Vector theta = position.head(coordinates_.size());
  const std::optional<PopulationPoint> point = coordinates_.at(theta);
  if (!point) return missing;
  slopes.resize(size());
  if (mixture_.classes) shares_ = setup_.log_shares(point->natural);
  const std::vector<SymmetricRoot> roots = roots_at(*point);
  const PeopleTask task{setup_,
                        order_,
                        surrogates_,
                        offsets_,
                        position.data(),
                        slopes.data(),
                        classes_at(*point, roots),
                        shares_,
                        observe};
  Matrix totals(slopes_of_class(mixture_) * mixture_.class_count(), setup_.chunks());
  Vector values(setup_.chunks());
  setup_.for_each_chunk([&](int first, int last, int chunk) {
    values[chunk] = add_people(task, first, last, totals.col(chunk).data());
  });
  return values.sum() + coordinates_.add_prior(theta, *point,
                                               slopes_from(totals.rowwise().sum(), *point, roots),
                                               slopes.head(theta.size()));
}

PopulationPoint Density::slopes_from(const Vector& totals, const PopulationPoint& point,
                                     const std::vector<SymmetricRoot>& roots) const {
  PopulationPoint by{Vector::Zero(point.natural.size()), {}};
  const Index stride = slopes_of_class(mixture_);
  for (int c = 0; c < mixture_.class_count(); ++c) {
    for (int k = 0; k < mixture_.coefficients; ++k)
      by.natural[mixture_.position(c, order_[k])] += totals[c * stride + k];
  }
  for (const Block& block : mixture_.blocks) {
    Matrix& own = by.factors.emplace_back(Matrix::Zero(block.size(), block.size()));
    const Index size = std::ssize(mixture_.between);
    for (const int c : block.classes) {
      own += Matrix::NullaryExpr(block.size(), block.size(), [&](Index i, Index j) {
        return totals[c * stride + mixture_.coefficients +
                      (block.is_within ? size * size + triangle_index(block.rows[i], block.rows[j])
                                       : block.rows[j] * size + block.rows[i])];
      });
    }
    if (!block.is_within) own = roots[by.factors.size() - 1].to_factor(own);
  }
  if (!mixture_.classes) return by;
  const std::vector<int>& membership = mixture_.classes->membership();
  if (mixture_.has_regressors()) {
    const Matrix gaps = shares_.array() - setup_.log_shares(point.natural).array().exp();
    by.natural(membership) =
        product(setup_.members.transpose(), gaps.rightCols(gaps.cols() - 1)).reshaped();
  } else {
    by.natural(membership) =
        Vector(shares_.colwise().sum()).cwiseQuotient(Vector(point.natural(membership)));
  }
  return by;
}

void Density::add_measurement(double reach, const Placed& placed) {
  const int count = mixture_.coefficients;
  std::vector<Lanes> results(1 + count + triangle_size(count));
  const Lanes* slopes = &results[1];
  const Lanes* information = slopes + count;
  setup_.panel.log_likelihood(placed.group, placed.coefficients, results[0],
                              {mixture_.within, placed.deviations},
                              {.slopes = &results[1], .information = &results[1 + count]});
  Eight everything = Eight::Zero();
  for (const Lanes& result : results) everything += view(result);
  const Eight weight = view(placed.probability) + least_weight;
  const auto is_usable = (everything + weight).isFinite().eval();
  auto sum = measured_[placed.group * mixture_.class_count() + placed.label].begin();
  for (const int i : mixture_.between) {
    Eight pull = reach * view(slopes[i]);
    for (const int k : order_) {
      const auto entry = view(information[triangle_index(i, k)]);
      view(*sum++) += is_usable.select(weight * entry, 0);
      pull += entry * view(placed.coefficients[k]);
    }
    view(*sum++) += is_usable.select(weight * pull, 0);
  }
  view(*sum) += is_usable.select(weight, 0);
}

void Density::measure(const Vector& position) {
  Vector slopes;
  evaluate(position, slopes, [&](const Placed& placed) { add_measurement(1, placed); });
}

void Density::take_measurements() {
  for (std::size_t k = 0; k < surrogates_.size(); ++k) {
    const Eight weight = view(measured_[k].back());
    for (std::size_t entry = 0; entry < surrogates_[k].size(); ++entry)
      view(surrogates_[k][entry]) = (weight > 0).select(view(measured_[k][entry]) / weight, 0);
    std::fill(measured_[k].begin(), measured_[k].end(), Lanes());
  }
}

void Density::renew(Vector& position) {
  Vector slopes;
  evaluate(position, slopes);
  const PopulationPoint point = coordinates_.at(position.head(coordinates_.size())).value();
  const std::vector<ClassPoint> classes = classes_at(point, roots_at(point));
  const std::vector<Surrogate> earlier = surrogates_;
  const Vector before = position;
  take_measurements();
  for (Index n = 0; n < setup_.people(); ++n) {
    Index c = 0;
    if (mixture_.classes) shares_.row(n).maxCoeff(&c);
    const Index at = n / group_size * mixture_.class_count() + c;
    const auto [old_root, old_centre] = conditional(earlier[at], n % group_size, classes[c]);
    const auto [root, centre] = conditional(surrogates_[at], n % group_size, classes[c]);
    auto u =
        position(Eigen::seqN(offsets_[n / group_size] + n % group_size, centre.size(), group_size));
    const Matrix v = product(inverse_of_lower(old_root).transpose(), old_centre + Vector(u));
    u = product(root.transpose(), v) - centre;
  }
  if (std::isfinite(evaluate(position, slopes))) return;
  surrogates_ = earlier;
  position = before;
}

}  // namespace covlab::bayes
