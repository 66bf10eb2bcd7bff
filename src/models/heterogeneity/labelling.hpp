// A likelihood is the same under any order of its classes and either sign of a construct. To
// compare two points, such as an estimate and the truth, one is first given the labels of the
// other.
#pragma once

#include "models/heterogeneity/classes.hpp"

namespace covlab {

/// A point whose labels others are to take. The distance from it is Σ weight · (θ - value)².
struct Anchor {
  Vector values;
  Vector weights;  ///< 0 where it has no value

  [[nodiscard]] double distance(const Vector& natural) const {
    return weights.dot((natural - values).cwiseAbs2());
  }
};

/// Class c becomes what `order[c]` was, and then the parameters `reversed` change sign.
struct Relabelling {
  std::vector<int> order{};
  std::vector<int> reversed{};
};

class Labelling {
 public:
  /// Each of `reflections` is the parameters that change sign with one construct, as the first
  /// class has them.
  Labelling(ParameterSet parameters, std::optional<Classes> classes,
            const std::vector<std::vector<int>>& reflections);

  /// The same, as if `fixed`, `equal` and `bounds` told no classes and no signs apart.
  [[nodiscard]] Labelling unrestricted() const;
  [[nodiscard]] const ParameterSet& parameters() const { return parameters_; }

  /// `values` may have missing ones. `precision` is about 1/se² for each parameter, so that what is
  /// estimated best decides.
  [[nodiscard]] Anchor anchor(const Vector& values, const Vector& precision) const;
  /// What brings the point nearest the anchor. Among equals, it keeps the labels.
  [[nodiscard]] Relabelling toward(const Vector& natural, const Anchor& anchor) const;
  /// It is linear in the point.
  [[nodiscard]] Vector applied(const Relabelling& relabelling, Vector natural) const;
  [[nodiscard]] Vector matched(const Vector& natural, const Anchor& anchor) const {
    return applied(toward(natural, anchor), natural);
  }

  /// For each construct whose sign a restriction sets, the point with its free parameters reversed.
  /// The likelihood often has a second maximum near there.
  [[nodiscard]] std::vector<Vector> mirror_images(const Vector& natural) const;

 private:
  struct Reflection {
    std::vector<int> parameters;
    bool is_of_one_class;
  };
  [[nodiscard]] bool is_allowed(const Reflection& reflection) const;
  /// Reverses constructs while that brings the point nearer.
  void reverse(const Anchor& anchor, bool in_single_classes, Vector& natural,
               std::vector<int>& reversed) const;
  [[nodiscard]] std::vector<int> order_toward(const Vector& natural, const Anchor& anchor) const;

  ParameterSet parameters_;
  std::optional<Classes> classes_;
  std::vector<Reflection> reflections_;
};

}  // namespace covlab
