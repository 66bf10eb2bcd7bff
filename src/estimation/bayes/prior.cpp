#include "estimation/bayes/prior.hpp"

#include "estimation/bayes/diagnostics.hpp"

namespace covlab::bayes {
namespace {

constexpr double mean_reaches = 20;
/// For the change in the log odds of a class that a regressor's standard deviation makes.
constexpr double membership_sd = 2.5;
/// In posterior standard deviations.
constexpr double noticeable = 0.5;

/// The first regressor is the constant, which must be able to offset the others' means.
Vector membership_widths(const Matrix& design) {
  const Eigen::ArrayXd means = design.colwise().mean().transpose();
  const Eigen::ArrayXd variances =
      (design.rowwise() - means.matrix().transpose()).array().square().colwise().mean().transpose();
  Vector widths = (variances > 0).select(membership_sd / variances.sqrt(), membership_sd);
  widths[0] = (means * widths.array()).matrix().norm();
  return widths;
}

}  // namespace

Prior::Prior(const PriorOptions& options, const Mixture& mixture, const Scales& scales)
    : PriorOptions(options),
      widths_(Vector::Constant(mixture.parameters.size(), missing)),
      normal_(mixture.free_means(first_integers(mixture.coefficients))) {
  if (type == Type::inverse_wishart && !mixture.blocks.empty()) {
    const int size = std::ranges::max(mixture.blocks, {}, &Block::declared).declared;
    if (has_usual_df) df = size + 3;
    if (has_usual_scale) scale = df;
    if (df <= size - 1)
      reject(R"(the prior's "df" is {}, for {} random coefficients. Make it above {}.)", df, size,
             size - 1);
  }
  for (int c = 0; c < mixture.class_count(); ++c) {
    for (int k = 0; k < mixture.coefficients; ++k)
      widths_[mixture.position(c, k)] = mean_sd.value_or(mean_reaches * scales.reach[k]);
  }
  for (const Block& block : mixture.blocks) {
    for (int i = 0; i < block.size(); ++i)
      widths_[block.sd[i]] = scale.value_or(sd_units * scales.unit[block.members[i]]);
  }
  if (!mixture.has_regressors()) {
    dirichlet_ = mixture.free_membership();
    return;
  }
  widths_(mixture.classes->membership()) =
      membership_widths(scales.members).replicate(mixture.class_count() - 1, 1);
  normal_ = joined(normal_, mixture.free_membership());
}

double Prior::of_means(const Vector& natural, Vector* slopes) const {
  double value = 0;
  for (const int p : normal_) {
    const double pull = natural[p] / (widths_[p] * widths_[p]);
    value -= pull * natural[p] / 2;
    if (slopes != nullptr) (*slopes)[p] -= pull;
  }
  for (const int p : dirichlet_) {
    value += (shares - 1) * std::log(natural[p]);
    if (slopes != nullptr) (*slopes)[p] += (shares - 1) / natural[p];
  }
  return value;
}

double Prior::wishart_df(const Block& block) const {
  return df + block.size() - (type == Type::huang_wand ? 1 : block.declared);
}

// Each density is |L|^a Π sd^b, times a function of each variance or else of each diagonal element
// of the precision. The power of the sd has the Jacobian from the covariance to sd and corr.
double Prior::of_block(const Block& block, const Matrix& factor, Matrix* slopes) const {
  const double size = block.size();
  const double of_determinant = type == Type::lkj ? 2 * (eta - 1) : -(wishart_df(block) + size + 1);
  const double of_sd = type == Type::lkj ? -of_determinant : size;
  const Eigen::ArrayXd variances = factor.rowwise().squaredNorm();
  const Eigen::ArrayXd squares = Vector(widths_(block.sd)).array().square();
  double value = of_determinant * factor.diagonal().array().abs().log().sum() +
                 of_sd / 2 * variances.log().sum();
  Eigen::ArrayXd by_rows = of_sd / variances;
  if (slopes != nullptr) slopes->setZero(block.size(), block.size());
  if (type == Type::lkj) {
    value -= (df + 1) / 2 * (df * squares + variances).log().sum();
    by_rows -= (df + 1) / (df * squares + variances);
  } else {
    const Matrix inverse = inverse_of_lower(factor);
    const Eigen::ArrayXd precisions = inverse.colwise().squaredNorm().transpose();
    const Eigen::ArrayXd rates = df * precisions + 1 / squares;
    const bool is_wishart = type == Type::inverse_wishart;
    value -=
        is_wishart ? scale.value() * precisions.sum() / 2 : (df + size) / 2 * rates.log().sum();
    if (slopes != nullptr) {
      const Vector weights = is_wishart ? Vector::Constant(block.size(), scale.value())
                                        : Vector((df + size) * df / rates);
      *slopes = product(inverse.transpose(),
                        product(inverse * weights.asDiagonal(), inverse.transpose()));
    }
  }
  if (slopes == nullptr) return value;
  *slopes += by_rows.matrix().asDiagonal() * factor;
  slopes->diagonal().array() += of_determinant / factor.diagonal().array();
  return value;
}

std::string remark_on_prior(const Prior& prior, const Mixture& mixture, const Matrix& draws,
                            int chains) {
  Eigen::ArrayXd densities(draws.rows());
  for (Index d = 0; d < draws.rows(); ++d) {
    const Vector natural = draws.row(d);
    densities[d] = prior.of_means(natural);
    for (const Block& block : mixture.blocks) {
      if (const auto factor = block.factor(natural)) densities[d] += prior.of_block(block, *factor);
    }
  }
  std::vector<int> judged = mixture.free_means(first_integers(mixture.coefficients));
  for (const Block& block : mixture.blocks) judged = joined(judged, mixture.free_of(block.sd));
  return remark_on_prior(densities, mixture.parameters, judged, draws, chains);
}

// With the prior raised to a power, a posterior mean changes with that power at the rate
// Cov(parameter, log prior) (Kallioinen et al. 2024). That is about how far the prior has moved it.
std::string remark_on_prior(Eigen::ArrayXd densities, const ParameterSet& parameters,
                            const std::vector<int>& judged, const Matrix& draws, int chains) {
  densities -= densities.mean();
  std::multimap<double, std::string, std::greater<>> moved;
  for (const int p : judged) {
    const Eigen::ArrayXd deviations = draws.col(p).array() - draws.col(p).mean();
    const double sd = std::sqrt(deviations.square().mean());
    const Eigen::ArrayXd terms = deviations * densities / sd;
    const double shift = terms.mean();
    if (!(std::abs(shift) > noticeable)) continue;
    const double error = std::sqrt((terms - shift).square().mean() /
                                   effective_size(terms.reshaped(draws.rows() / chains, chains)));
    if (std::abs(shift) > noticeable + 2 * error)
      moved.emplace(std::abs(shift),
                    fmt::format("{} {} by about {:.1f} standard deviations", parameters[p].name,
                                shift < 0 ? "down" : "up", std::abs(shift)));
  }
  if (moved.empty()) return "";
  return fmt::format(
      "the prior moves {}{}; try a wider one", moved.begin()->second,
      moved.size() == 1
          ? ""
          : fmt::format(", and {} by over {}", counted(moved.size() - 1, "other"), noticeable));
}

}  // namespace covlab::bayes
