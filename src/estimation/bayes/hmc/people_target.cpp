// A mixed logit as a target of the Hamiltonian sampler. Its head is the population's coordinates.
#include <utility>

#include "estimation/bayes/hmc/density.hpp"
#include "estimation/bayes/hmc/hmc.hpp"

namespace covlab::bayes {
namespace {

/// Rough posterior standard deviations, which serve until there are draws.
Matrix rough_factor(const ChainSetup& setup, const Coordinates& coordinates, const Vector& start) {
  const Mixture& mixture = setup.mixture;
  const auto people = static_cast<double>(setup.people());
  Vector scales = Vector::Constant(start.size(), 1 / std::sqrt(1 + people / 4));
  const std::vector<Matrix> factors = mixture.factors(start);
  for (int c = 0; c < mixture.class_count(); ++c) {
    Vector variances = Vector::Zero(mixture.coefficients);
    variances(mixture.between) = mixture.assembled(factors, c, false).rowwise().squaredNorm();
    for (int k = 0; k < mixture.coefficients; ++k) {
      const int p = mixture.position(c, k);
      scales[p] = std::fmin(std::sqrt(1 / setup.information(k, k) + variances[k] / people),
                            setup.prior.width(p));
    }
  }
  for (Index k = 0; mixture.has_regressors() && k < std::ssize(mixture.classes->membership()); ++k)
    scales[mixture.classes->membership()[k]] =
        2 / std::max(1e-100, setup.members.col(k % setup.members.cols()).norm());
  return Vector(scales(coordinates.parameters())).asDiagonal();
}

class PeopleTarget : public Target {
 public:
  PeopleTarget(const ChainSetup& setup, Vector natural)
      : setup_(setup), start_(std::move(natural)), density_(setup, start_) {
    first_factor = rough_factor(setup, density_.coordinates(), start_);
    first_log_step = -2.5;
    duration = 3;
    speed = 1.7;  // the people's errors add up and limit the step, so the population can go faster
  }

  Vector start(Random& random, Record& record) override {
    record.sums = setup_.no_sums();
    // The people start nearer their centres than they will be, where any likelihood is finite.
    Vector position = Vector::NullaryExpr(density_.size(), [&] { return random.normal() / 2; });
    position.head(first_factor.rows()) = density_.coordinates().of(start_);
    return position;
  }

  double evaluate(const Vector& position, Vector& slopes) override {
    return density_.evaluate(position, slopes);
  }

  Vector keep(const Vector& position, Record& record) override {
    const int count = setup_.mixture.coefficients;
    density_.evaluate(position, unused_slopes_, [&](const Placed& placed) {
      for (int k = 0; k < count; ++k)
        view(record.sums[placed.group * count + k]) +=
            view(placed.probability) * view(placed.coefficients[k]);
    });
    return density_.coordinates().at(position.head(first_factor.rows())).value().natural;
  }

  void measure(const Vector& position) override { density_.measure(position); }
  void renew(Vector& position) override { density_.renew(position); }

 private:
  const ChainSetup& setup_;
  Vector start_;
  Density density_;
  Vector unused_slopes_;
};

}  // namespace

std::unique_ptr<Chain> hamiltonian_chain_of_people(const ChainSetup& setup, const Vector& start,
                                                   const std::string& key) {
  return hamiltonian_chain(std::make_unique<PeopleTarget>(setup, start), setup.options, key);
}

}  // namespace covlab::bayes
