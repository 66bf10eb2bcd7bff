// The prior of a mixture's natural parameters. Its densities are logarithms, up to a constant.
#pragma once

#include "estimation/bayes/mixture.hpp"
#include "estimation/bayes/options.hpp"

namespace covlab::bayes {

/// What the data say of each coefficient's size. It changes with their units as the coefficient
/// does.
struct Scales {
  Vector unit;     ///< the change that moves a menu's utilities by about 1
  Vector reach;    ///< the most of that, the pooled estimate's size and its standard error
  Matrix members;  ///< the regressors of membership, a row for each person
};

/// The default scale of a standard deviation's half-t prior.
inline constexpr double sd_units = 2.5;

class Prior : public PriorOptions {
 public:
  Prior(const PriorOptions& options, const Mixture& mixture, const Scales& scales);

  /// Of a coefficient's normal prior, or the scale of a standard deviation's half-t one.
  [[nodiscard]] double width(int parameter) const { return widths_[parameter]; }
  /// Of the free coefficients and shares. Its slopes are added to `slopes`.
  double of_means(const Vector& natural, Vector* slopes = nullptr) const;
  /// Of a block's sd and corr, which have this factor. `slopes` are by its lower triangle.
  double of_block(const Block& block, const Matrix& factor, Matrix* slopes = nullptr) const;
  /// Of the inverse Wishart distribution that a block has, given Huang and Wand's scales. Under an
  /// inverse Wishart prior a block takes its margin.
  [[nodiscard]] double wishart_df(const Block& block) const;

 private:
  Vector widths_;
  std::vector<int> normal_, dirichlet_;
};

/// Names the means and standard deviations that the prior moves noticeably, or else is empty.
/// `draws` has a column for each natural parameter, and `chains` sets of rows.
std::string remark_on_prior(const Prior& prior, const Mixture& mixture, const Matrix& draws,
                            int chains);
/// The same for any prior, from its log density at each draw.
std::string remark_on_prior(Eigen::ArrayXd densities, const ParameterSet& parameters,
                            const std::vector<int>& judged, const Matrix& draws, int chains);

}  // namespace covlab::bayes
