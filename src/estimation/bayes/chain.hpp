// One Markov chain, of either sampler.
#pragma once

#include "estimation/bayes/prior.hpp"
#include "models/mixed_logit/panel.hpp"
#include "os/progress.hpp"

namespace covlab::bayes {

using mixed_logit::group_size;
using mixed_logit::Lanes;
using mixed_logit::Panel;

/// Groups for one thread at a time. It is fixed, so that sums do not depend on the threads.
inline constexpr int chunk_groups = 64;

/// A random walk's best rate is about 0.44 in one dimension, and 0.234 in many.
inline double best_acceptance(double dimensions) { return 0.234 + 0.2 / dimensions; }

using Eight = Eigen::Array<double, group_size, 1>;
inline Eigen::Map<Eight> view(Lanes& lanes) { return Eigen::Map<Eight>(lanes.of.data()); }
inline Eigen::Map<const Eight> view(const Lanes& lanes) {
  return Eigen::Map<const Eight>(lanes.of.data());
}

struct ChainSetup {
  const Panel& panel;
  const Mixture& mixture;
  const Prior& prior;
  const SamplerOptions& options;
  /// The regressors of membership in the order of Panel::ids, with rows of 0 that fill the groups.
  Matrix members;
  Matrix information;  ///< of the pooled logit on these people
  Vector units;        ///< as in Scales

  [[nodiscard]] Index people() const { return std::ssize(panel.ids); }
  [[nodiscard]] int groups() const { return static_cast<int>(panel.groups.size()); }
  /// Record::sums, before any draw.
  [[nodiscard]] std::vector<Lanes> no_sums() const {
    return std::vector<Lanes>(panel.groups.size() * mixture.coefficients);
  }
  [[nodiscard]] int chunks() const { return (groups() + chunk_groups - 1) / chunk_groups; }
  /// Calls `work(first group, end, chunk)` on the threads.
  void for_each_chunk(const std::function<void(int, int, int)>& work) const;
  /// A row for each of `members`, and a column for each class.
  [[nodiscard]] Matrix log_shares(const Vector& natural) const;
};

/// What a chain has gathered since its burn-in. It grows with the people and with the draws kept,
/// but not with their product.
struct Record {
  std::vector<Vector> draws{};  ///< of the natural parameters
  /// Over those draws, of each person's coefficients: a Lanes for each, group after group.
  std::vector<Lanes> sums{};
  double acceptances = 0;  ///< the sum over the iterations of their rate
  int divergences = 0;
};

class Chain {
 public:
  Chain(const SamplerOptions& options, const std::string& key) : options_(options), stream_(key) {}
  Chain(const Chain&) = delete;
  Chain& operator=(const Chain&) = delete;
  virtual ~Chain() = default;

  /// Goes on until it has kept so many draws.
  void run_to(int kept, Task& task);
  /// How many iterations that takes.
  [[nodiscard]] int iterations_to(int kept) const;
  /// Forgets its record, and begins another burn-in from where it is.
  void burn_in_again();
  /// The mean since the burn-in.
  [[nodiscard]] double acceptance() const;

  Record record;

 protected:
  /// `iteration` counts from 0, through the burn-in.
  virtual void step(int iteration) = 0;
  /// The natural parameters now. It adds the people's coefficients to the record's sums.
  virtual Vector keep() = 0;

  const SamplerOptions& options_;
  Random stream_;

 private:
  int iterations_ = 0;
};

/// Algorithm 1 of Aboutaleb, Danaf, Xie and Ben-Akiva.
std::unique_ptr<Chain> gibbs_chain(const ChainSetup& setup, const Vector& start,
                                   const std::string& key);

/// In the partly centred density of the people and their population.
std::unique_ptr<Chain> hamiltonian_chain_of_people(const ChainSetup& setup, const Vector& start,
                                                   const std::string& key);

/// Throws std::runtime_error, with a remedy, unless the value is finite.
void require_finite_start(double log_likelihood);

}  // namespace covlab::bayes
