// Draws the errors, and then each outcome after those that explain or select it.
#pragma once

#include "dgp/dynamics.hpp"
#include "models/system/layout.hpp"

namespace covlab::systems {

class Generator {
 public:
  /// `order` has the outcomes to draw, each after its parents. Any others are among the covariates.
  /// The outcome `as_latent`, if there is one, is given as its latent value. `absorbed` is as in
  /// Truth.
  Generator(std::shared_ptr<const Layout> layout, ErrorShape shape, std::vector<int> order,
            int as_latent = -1, Table absorbed = {});

  /// Those outcomes, and the covariates after them.
  [[nodiscard]] Table draw(const Vector& natural, const Table& covariates, Random& random) const;

 private:
  /// As if everyone were in the first class.
  [[nodiscard]] Table in_one_class(const Vector& natural, const Table& covariates,
                                   Random& random) const;
  [[nodiscard]] Vector values_of(const Differentiated& function, const Vector& natural,
                                 const Table& data, const Mask& rows) const;
  void add_outcome(int number, const Vector& natural, const Matrix& errors, Table& data) const;

  std::shared_ptr<const Layout> layout_;
  ErrorShape shape_;
  std::vector<int> order_;
  int as_latent_;
  Table absorbed_;
  Names columns_;  // that it draws
  Dynamics dynamics_;
  Names common_;  // the coefficients, with a blank for each random one
};

}  // namespace covlab::systems
