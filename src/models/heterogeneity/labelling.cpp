#include "models/heterogeneity/labelling.hpp"

#include <utility>

namespace covlab {

Labelling::Labelling(ParameterSet parameters, std::optional<Classes> classes,
                     const std::vector<std::vector<int>>& reflections)
    : parameters_(std::move(parameters)), classes_(std::move(classes)) {
  const auto is_own_to_a_class = [&](int p) {
    return contains(classes_->split(), p) || parameters_[p].fixed == 0.0;
  };
  for (const std::vector<int>& first : reflections) {
    // A parameter that the classes share makes them all change sign together.
    const bool is_of_one_class = classes_ && std::ranges::all_of(first, is_own_to_a_class);
    for (int c = 0; c < (classes_ ? classes_->count() : 1); ++c) {
      if (c == 0 || is_of_one_class) reflections_.push_back({{}, is_of_one_class});
      for (const int p : first)
        add_once(reflections_.back().parameters, classes_ ? classes_->positions(c)[p] : p);
    }
  }
}

Labelling Labelling::unrestricted() const {
  Labelling free = *this;
  free.parameters_ = {};
  for (Parameter parameter : parameters_.list()) {
    parameter.fixed.reset();
    parameter.follows = -1;
    parameter.bounds = {};
    free.parameters_.add(parameter);
  }
  return free;
}

Anchor Labelling::anchor(const Vector& values, const Vector& precision) const {
  Vector weights = precision.array().isFinite().select(precision, 0);
  if (classes_) {
    // A weight that goes with the label would favour some orders whatever the point.
    for (std::size_t k = 0; k < classes_->own_parameters(0).size(); ++k) {
      std::vector<int> alike;
      for (int c = 0; c < classes_->count(); ++c) alike.push_back(classes_->own_parameters(c)[k]);
      weights(alike).setConstant(Vector(weights(alike)).mean());
    }
    if (classes_->has_regressors()) weights(classes_->membership()).setZero();
  }
  return {values.array().isNaN().select(0, values), values.array().isNaN().select(0, weights)};
}

bool Labelling::is_allowed(const Reflection& reflection) const {
  for (int p = 0; p < parameters_.size(); ++p) {
    const bool is_reversed = contains(reflection.parameters, p);
    const Parameter& parameter = parameters_[p];
    if ((is_reversed &&
         (parameter.fixed.value_or(0) != 0 || parameter.bounds.low != -parameter.bounds.high)) ||
        is_reversed != contains(reflection.parameters, parameters_.leader(p)))
      return false;
  }
  return true;
}

void Labelling::reverse(const Anchor& anchor, bool in_single_classes, Vector& natural,
                        std::vector<int>& reversed) const {
  // Two constructs share their correlation, so reversing one can change the other's best sign.
  for (bool has_changed = true; std::exchange(has_changed, false);) {
    for (const Reflection& reflection : reflections_) {
      double agreement = 0;
      for (const int p : reflection.parameters)
        agreement += anchor.weights[p] * anchor.values[p] * natural[p];
      if (!(agreement < 0) || (reflection.is_of_one_class && !in_single_classes) ||
          !is_allowed(reflection))
        continue;
      has_changed = true;
      for (const int p : reflection.parameters) {
        natural[p] = -natural[p];
        if (std::erase(reversed, p) == 0) reversed.push_back(p);
      }
    }
  }
}

std::vector<int> Labelling::order_toward(const Vector& natural, const Anchor& anchor) const {
  // A class that can choose its own signs afterwards is known by the sizes alone.
  Vector point = natural;
  Vector target = anchor.values;
  for (const Reflection& reflection : reflections_) {
    for (const int p : reflection.is_of_one_class ? reflection.parameters : std::vector<int>()) {
      point[p] = std::abs(point[p]);
      target[p] = std::abs(target[p]);
    }
  }
  return classes_->order_toward(point, target, anchor.weights, parameters_);
}

Relabelling Labelling::toward(const Vector& natural, const Anchor& anchor) const {
  Relabelling result;
  Vector point = natural;
  if (classes_) {
    reverse(anchor, false, point, result.reversed);
    result.order = order_toward(point, anchor);
    const Vector reordered = classes_->reordered(point, result.order, parameters_);
    if (reordered == point) result.order = first_integers(classes_->count());
    point = reordered;
  }
  reverse(anchor, true, point, result.reversed);
  return result;
}

std::vector<Vector> Labelling::mirror_images(const Vector& natural) const {
  std::vector<Vector> images;
  for (const Reflection& reflection : reflections_) {
    if (is_allowed(reflection)) continue;
    Vector image = natural;
    for (const int p : reflection.parameters) {
      if (!parameters_[p].fixed && parameters_[p].bounds.surround(-natural[p]))
        image[p] = -natural[p];
    }
    parameters_.follow(image);
    if (image != natural) images.push_back(std::move(image));
  }
  return images;
}

Vector Labelling::applied(const Relabelling& relabelling, Vector natural) const {
  if (classes_) natural = classes_->reordered(natural, relabelling.order);
  for (const int p : relabelling.reversed) natural[p] = 0 - natural[p];  // never -0
  return natural;
}

}  // namespace covlab
