#include "parameterization/transform.hpp"

#include "base/text.hpp"
#include "parameterization/parameterization.hpp"

namespace covlab {

void Transform::add(std::shared_ptr<const Parameterization> part, std::vector<int> positions) {
  const Index first = std::ssize(coordinates_);
  for (const Coordinate& coordinate : part->coordinates()) coordinates_.push_back(coordinate);
  for (const int position : positions) natural_size_ = std::max<Index>(natural_size_, position + 1);
  parts_.push_back(
      {std::move(part), std::move(positions), first, std::ssize(coordinates_) - first});
}

Transform::Image Transform::map(const Vector& theta) const {
  Image image{Vector(natural_size_), Matrix::Zero(natural_size_, theta.size()), {}, {}};
  constexpr Index width = Dual::DIMENSION;
  for (const Part& part : parts_) {
    // Each pass differentiates by `width` elements of θ.
    for (Index done = 0; done == 0 || done < part.size; done += width) {
      const Index count = std::min(width, part.size - done);
      std::vector<Dual> duals;
      for (Index k = 0; k < part.size; ++k) duals.emplace_back(theta[part.first + k]);
      for (Index k = 0; k < count; ++k) duals[done + k].v[k] = 1;
      const Mapped mapped = part.parameterization->map(duals);
      if (!mapped.failure.empty())
        return {.natural = {}, .jacobian = {}, .released = {}, .failure = mapped.failure};
      for (std::size_t i = 0; i < mapped.values.size(); ++i) {
        image.natural[part.positions[i]] = mapped.values[i].a;
        if (count == 0) continue;
        image.jacobian.row(part.positions[i]).segment(part.first + done, count) =
            mapped.values[i].v.head(count);
      }
      if (done > 0) continue;
      for (const int released : mapped.released) image.released.push_back(part.positions[released]);
    }
  }
  return image;
}

double Transform::log_jacobian(const Vector& theta, Vector& slopes) const {
  constexpr double step = 1e-7;
  double total = 0;
  for (const Part& part : parts_) {
    const bool is_linear =
        part.size == 0 || (part.size == 1 && coordinates_[part.first].step == infinity &&
                           coordinates_[part.first].upper == infinity);
    if (is_linear) continue;
    Transform alone;
    alone.add(part.parameterization, first_integers(static_cast<int>(part.positions.size())));
    // Fixed values and shares that add up to 1 leave more values than coordinates.
    const auto at = [&](const Vector& own) {
      const Image image = alone.map(own);
      return image.failure.empty()
                 ? triangular_factor(image.jacobian).diagonal().array().abs().log().sum()
                 : -infinity;
    };
    const Vector own = theta.segment(part.first, part.size);
    const double value = at(own);
    for (Index k = 0; k < part.size; ++k)
      slopes[part.first + k] += (at(own + step * Vector::Unit(part.size, k)) - value) / step;
    total += value;
  }
  return total;
}

Vector Transform::inverse(const Vector& natural) const {
  Vector theta(coordinates_.size());
  for (const Part& part : parts_) {
    theta.segment(part.first, part.size) =
        to_vector(part.parameterization->inverse(natural(part.positions)));
  }
  return theta;
}

}  // namespace covlab
