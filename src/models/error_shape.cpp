#include "models/error_shape.hpp"

#include <boost/random/chi_squared_distribution.hpp>
#include <cmath>
#include <numbers>

namespace covlab {

void ErrorShape::draw(Random& random, std::span<double> errors) const {
  for (double& error : errors) error = random.normal();
  if (kind == Kind::student_t) {
    const double chi_squared = boost::random::chi_squared_distribution<double>(df)(random);
    for (double& error : errors) error *= std::sqrt((df - 2) / chi_squared);
  } else if (kind == Kind::skew_normal) {
    const double delta = shape / std::hypot(1.0, shape);
    const double mean = delta * std::sqrt(2 / std::numbers::pi);
    for (double& error : errors) {
      const double skewed =
          delta * std::abs(random.normal()) + std::sqrt(1 - delta * delta) * error;
      error = (skewed - mean) / std::sqrt(1 - mean * mean);
    }
  }
}

}  // namespace covlab
