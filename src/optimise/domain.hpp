// Where the parameters may go. This is the one description of that: the map from θ is made from it,
// and so are the steps beside its edges.
#pragma once

#include "parameterization/covariance.hpp"

namespace covlab::optimise {

/// One parameter between limits.
struct Interval {
  enum class Kind {
    scale,     ///< above 0, and a change by a factor of e is large whatever the data's units
    bounded,   ///< strictly between bounds that may be far away
    half_open  ///< from 0, which it can reach, to below 1
  };

  int parameter;
  Bounds bounds;
  Kind kind = Kind::bounded;
  /// The usual range of Bounds::size(). Beyond it the parameter may be on its way to a limit.
  std::pair<double, double> usual{1 / scale_range, scale_range};
};

/// A positive definite matrix, by its correlations and standard deviations. The latter have
/// intervals of their own.
struct Covariance {
  Names names;
  std::vector<int> correlation;  ///< in the order of pair_index()
  std::vector<int> sd;
  bool is_density = false;  ///< of exact values alone, so no maximum can be at a singular matrix
};

/// A parameter that nothing here mentions may be any real number.
class Domain {
 public:
  explicit Domain(const Names& parameters = {});

  /// Makes the map from θ, once all else is set. Throws InputError when that parameterization
  /// cannot express a covariance.
  void parameterize(const CovarianceOptions& options = {});

  [[nodiscard]] int size() const { return static_cast<int>(names.size()); }
  /// Whether it is neither fixed nor a follower.
  [[nodiscard]] bool moves(int p) const { return !fixed[p] && leaders[p] == p; }
  /// Copies each leader's row to its followers.
  void follow(Eigen::Ref<Matrix> rows) const;
  /// Which constraint `natural` breaks; empty if none.
  [[nodiscard]] std::string fault(const Vector& natural) const;

  [[nodiscard]] const std::vector<Coordinate>& coordinates() const {
    return transform_.coordinates();
  }
  [[nodiscard]] Index dimension() const { return std::ssize(coordinates()); }
  [[nodiscard]] Transform::Image image(const Vector& theta) const;
  [[nodiscard]] double log_jacobian(const Vector& theta, Vector& slopes) const {
    return transform_.log_jacobian(theta, slopes);
  }
  /// Cut off at the limits of θ.
  [[nodiscard]] Vector theta(const Vector& natural) const;
  [[nodiscard]] Vector within_limits(Vector theta) const;
  [[nodiscard]] bool is_at_limit(const Vector& theta) const;

  Names names;
  std::vector<Fixed> fixed;
  std::vector<int> leaders;         ///< the parameter that each must equal; usually itself
  std::vector<Interval> intervals;  ///< of parameters that move
  std::vector<Covariance> covariances;
  std::vector<std::vector<int>> simplices;   ///< shares that add up to 1
  std::vector<std::vector<int>> increasing;  ///< sets whose members keep their order

 private:
  Transform transform_;
  bool has_ties_ = false;
};

}  // namespace covlab::optimise
