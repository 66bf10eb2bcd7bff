#include "estimation/outside_labels.hpp"

#include <cmath>

#include "estimation/listing.hpp"

namespace covlab {
namespace {

/// The new estimates are `matrix` times the old ones, plus `offset`. A row that would need one
/// which the fit does not report has a missing offset.
struct AffineMap {
  Matrix matrix;
  Vector offset;
};

/// From the fit's estimates to the natural parameters. One share may follow from the others.
AffineMap to_natural(const ParameterSet& parameters, const std::vector<int>& positions) {
  AffineMap map{Matrix::Zero(parameters.size(), std::ssize(positions)),
                Vector::Constant(parameters.size(), missing)};
  std::vector<int> absent_shares;
  Vector sum_of_shares = Vector::Zero(map.matrix.cols());
  for (int p = 0; p < parameters.size(); ++p) {
    const int k = index_of(positions, p);
    const bool is_share = parameters[p].kind == Parameter::Kind::share;
    if (is_share && k < 0) absent_shares.push_back(p);
    if (k < 0) continue;
    map.matrix(p, k) = 1;
    map.offset[p] = 0;
    if (is_share) sum_of_shares[k] = 1;
  }
  if (absent_shares.size() == 1) {
    map.matrix.row(absent_shares[0]) = -sum_of_shares;
    map.offset[absent_shares[0]] = 1;
  }
  return map;
}

/// The name that a quantity of the rival's own had before the classes were put in that order.
std::string former_name(const std::string& name, const std::vector<int>& order) {
  for (int c = 0; c < std::ssize(order); ++c) {
    if (name == fmt::format("share({})", c + 1)) return fmt::format("share({})", order[c] + 1);
    if (name == without_class(name) + class_suffix(c))
      return without_class(name) + class_suffix(order[c]);
  }
  return name;
}

AffineMap relabelled(const Labelling& labelling, const Relabelling& relabelling, const Fit& fit,
                     const std::vector<int>& positions, const AffineMap& natural) {
  const Index size = natural.offset.size();
  const Index count = std::ssize(positions);
  Matrix moves(size, size);
  for (Index p = 0; p < size; ++p)
    moves.col(p) = labelling.applied(relabelling, Vector::Unit(size, p));
  AffineMap map{Matrix::Zero(count, count), Vector::Zero(count)};
  for (Index k = 0; k < count; ++k) {
    if (positions[k] < 0) {
      const int former = index_of(names_of(fit.parameters),
                                  former_name(fit.parameters[k].name, relabelling.order));
      if (former < 0) map.offset[k] = missing;
      if (former >= 0) map.matrix(k, former) = 1;
    }
    for (Index p = 0; positions[k] >= 0 && p < size; ++p) {
      if (moves(positions[k], p) == 0) continue;
      map.matrix.row(k) += moves(positions[k], p) * natural.matrix.row(p);
      map.offset[k] += moves(positions[k], p) * natural.offset[p];
    }
  }
  return map;
}

/// One that comes of a single estimate keeps its error and its interval.
Estimate combined(const Fit& fit, const Vector& factors, double offset, double variance) {
  Estimate result{.name = "", .estimate = offset, .se = std::sqrt(variance)};
  for (Index k = 0; k < factors.size(); ++k) {
    if (factors[k] == 0) continue;
    const Estimate& source = fit.parameters[k];
    if ((factors.array() != 0).count() == 1) {
      result = source;
      result.estimate = offset;
      result.lower = offset + factors[k] * (factors[k] > 0 ? source.lower : source.upper);
      result.upper = offset + factors[k] * (factors[k] > 0 ? source.upper : source.lower);
    }
    result.estimate += factors[k] * source.estimate;
  }
  return result;
}

}  // namespace

void match_by_name(const Labelling& of_true_model, const Values& labels, Fit& fit) {
  const Labelling labelling = of_true_model.unrestricted();
  const ParameterSet& parameters = labelling.parameters();
  const Index count = std::ssize(fit.parameters);
  std::vector<int> positions;
  Vector estimates(count);
  for (const Estimate& one : fit.parameters) {
    estimates[std::ssize(positions)] = std::isfinite(one.estimate) ? one.estimate : 0;
    positions.push_back(std::isfinite(one.estimate) ? parameters.position(one.name) : -1);
  }
  const AffineMap natural = to_natural(parameters, positions);
  const Vector point = product(natural.matrix, estimates) + natural.offset;
  Vector precision = Vector::Zero(parameters.size());
  for (Index k = 0; k < count; ++k) {
    const double se = fit.parameters[k].se;
    if (positions[k] >= 0) precision[positions[k]] = se > 0 ? 1 / (se * se) : 1;
  }
  const auto is_unknown = point.array().isNaN();
  const Relabelling relabelling = labelling.toward(
      is_unknown.select(0, point),
      labelling.anchor(is_unknown.select(missing, parameters.in_order(labels)), precision));
  if (std::ranges::is_sorted(relabelling.order) && relabelling.reversed.empty()) return;

  const AffineMap map = relabelled(labelling, relabelling, fit, positions, natural);
  const bool has_covariance = std::ssize(fit.covariance) == count * count;
  const Matrix covariance =
      has_covariance
          ? congruent(to_vector(fit.covariance).reshaped(count, count), map.matrix.transpose())
          : Matrix::Constant(count, count, missing);
  std::vector<Estimate> moved;
  for (Index k = 0; k < count; ++k) {
    const Estimate& before = fit.parameters[k];
    moved.push_back(combined(fit, map.matrix.row(k), map.offset[k], covariance(k, k)));
    moved.back().name = before.name;
    if (before.fixed && moved.back().estimate != before.estimate) return;
  }
  fit.parameters = std::move(moved);
  if (has_covariance) fit.covariance = flattened(covariance);
}

}  // namespace covlab
