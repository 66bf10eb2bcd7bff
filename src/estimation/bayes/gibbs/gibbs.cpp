#include "estimation/bayes/gibbs/interweave.hpp"
#include "estimation/bayes/gibbs/labels.hpp"
#include "estimation/bayes/gibbs/menus.hpp"
#include "linalg/triangles.hpp"

namespace covlab::bayes {
namespace {

// An interweaving step costs about five sweeps.
constexpr int interweave_every = 8;

std::vector<int> common_of(const Mixture& mixture) {
  return integers_except(mixture.coefficients, mixture.between);
}

/// Each class is taken to have its share of the pooled information.
Walk common_walk(const ChainSetup& setup) {
  const Mixture& mixture = setup.mixture;
  const std::vector<int> moved = mixture.free_means(common_of(mixture));
  Matrix information = Matrix::Zero(mixture.parameters.size(), mixture.parameters.size());
  for (int c = 0; c < mixture.class_count(); ++c) {
    std::vector<int> own = first_integers(mixture.coefficients);
    for (int& k : own) k = mixture.position(c, k);
    information(own, own) += setup.information / mixture.class_count();
  }
  for (const int p : moved) information(p, p) += std::pow(setup.prior.width(p), -2);
  return {moved, submatrix(information, moved)};
}

class Gibbs : public Chain {
 public:
  Gibbs(const ChainSetup& setup, const Vector& start, const std::string& key)
      : Chain(setup.options, key),
        setup_(setup),
        mixture_(setup.mixture),
        size_(std::ssize(mixture_.between)),
        state_{setup, Population(mixture_, setup.prior, start), std::vector<People>(setup.groups()),
               stream_},
        common_(common_walk(setup)),
        moments_((size_ + triangle_size(size_)) * mixture_.class_count(), setup.chunks()) {
    record.sums = setup.no_sums();
    for (int g = 0; g < setup.groups(); ++g) start_group(g);
    if (mixture_.classes) labeller_.emplace(state_);
    if (!mixture_.within.empty()) menus_.emplace(state_).start();
    if (Interweaver::suits(mixture_)) interweaver_.emplace(state_, common_.moved);
    for (int g = 0; g < setup.groups(); ++g) {
      People& people = state_.groups[g];
      people.log_likelihood = state_.log_likelihood(g, people.coefficients, people.deviations);
      require_finite_start(view(people.log_likelihood).sum());
    }
  }

 private:
  void step(int iteration) override {
    const int burn_in = setup_.options.burn_in;
    if (size_ > 0 && contains(std::array{0, burn_in / 8, burn_in / 3, burn_in * 2 / 3}, iteration))
      measure_information(iteration == 0);
    const double adaptation =
        iteration < burn_in ? std::max(0.01, 1 / std::sqrt(25.0 + iteration)) : 0;
    const double acceptance = size_ > 0 ? move_people(adaptation) : missing;
    if (iteration >= burn_in) record.acceptances += acceptance;
    if (menus_) menus_->move_deviations(adaptation);
    // The people first settle under the starting population, which would otherwise drift with them.
    if (iteration >= std::min(200, burn_in / 8)) {
      if (size_ > 0) state_.population.draw(moments(), false, stream_);
      if (menus_) menus_->move_population(adaptation);
      if (interweaver_ && iteration % interweave_every == 0) interweaver_->move(4 * adaptation);
    }
    if (labeller_) labeller_->move(adaptation);
    if (!common_.moved.empty()) move_common(adaptation);
  }

  Vector keep() override {
    auto sum = record.sums.begin();
    for (const People& people : state_.groups) {
      for (const Lanes& coefficient : people.coefficients) view(*sum++) += view(coefficient);
    }
    return state_.population.natural;
  }

  void start_group(int g) {
    People& people = state_.groups[g];
    people.coefficients.resize(mixture_.coefficients);
    people.information.resize(triangle_size(size_));
    people.deviations.resize(setup_.panel.groups[g].menus * mixture_.within.size());
    for (int lane = 0; lane < group_size; ++lane) {
      for (auto& word : people.generator) word[lane] = stream_();
      people.present.of[lane] = g * group_size + lane < setup_.people() ? 1 : 0;
      people.step.of[lane] = 2 / std::sqrt(std::max<Index>(1, size_));
      const int c = (g + lane) % mixture_.class_count();
      people.labels.of[lane] = c;
      for (int k = 0; k < mixture_.coefficients; ++k)
        people.coefficients[k].of[lane] = state_.population.natural[mixture_.position(c, k)];
    }
  }

  /// Shapes the proposals. Each measurement is averaged with what the earlier ones gave.
  void measure_information(bool first) {
    std::vector<Lanes> information(triangle_size(mixture_.coefficients));
    for (int g = 0; g < setup_.groups(); ++g) {
      People& people = state_.groups[g];
      (void)state_.log_likelihood(g, people.coefficients, people.deviations,
                                  {.information = information.data()});
      for (Index i = 0; i < size_; ++i) {
        for (Index j = 0; j <= i; ++j) {
          auto entry = view(people.information[triangle_index(i, j)]);
          const auto own =
              view(information[triangle_index(mixture_.between[i], mixture_.between[j])]);
          entry = own.isFinite().select(entry + (own - entry) / (first ? 1 : 2), entry);
        }
      }
    }
    if (interweaver_) interweaver_->measure();
  }

  /// Returns the share of them that moved.
  double move_people(double adaptation) {
    Sweep sweep{setup_.panel, mixture_.between, mixture_.within, {}, {}, adaptation};
    for (int c = 0; c < mixture_.class_count(); ++c) {
      sweep.means.emplace_back(mixture_.mean(state_.population.natural, c)(mixture_.between));
      sweep.precisions.push_back(state_.population.precision(c, false));
    }
    Vector moved(setup_.chunks());
    setup_.for_each_chunk([&](int first, int last, int chunk) {
      moved[chunk] =
          sweep_people(sweep, state_.groups.data(), first, last, moments_.col(chunk).data());
    });
    return moved.sum() / static_cast<double>(setup_.people());
  }

  [[nodiscard]] std::vector<Moments> moments() const {
    const Vector counts = state_.counts();
    const Matrix totals = Vector(moments_.rowwise().sum()).reshaped(Eigen::AutoSize, counts.size());
    std::vector<Moments> all;
    for (Index c = 0; c < counts.size(); ++c) {
      all.push_back({counts[c], totals.col(c).head(size_),
                     from_triangle(totals.col(c).tail(triangle_size(size_)), size_)});
    }
    return all;
  }

  /// One Metropolis step for all the coefficients that are the same for everyone in a class.
  void move_common(double adaptation) {
    Vector& natural = state_.population.natural;
    const Vector next = common_.proposal(natural, stream_);
    const bool accepted = state_.try_people(
        setup_.prior.of_means(next) - setup_.prior.of_means(natural), [&](int g, People& people) {
          state_.set_common(next, state_.groups[g].labels, people.coefficients);
        });
    if (accepted) natural = next;
    common_.adapt(accepted, adaptation);
  }

  const ChainSetup& setup_;
  const Mixture& mixture_;
  Index size_;
  GibbsState state_;
  Walk common_;
  Matrix moments_;  // a column for each chunk
  std::optional<Labeller> labeller_;
  std::optional<MenuMover> menus_;
  std::optional<Interweaver> interweaver_;
};

}  // namespace

std::unique_ptr<Chain> gibbs_chain(const ChainSetup& setup, const Vector& start,
                                   const std::string& key) {
  return std::make_unique<Gibbs>(setup, start, key);
}

}  // namespace covlab::bayes
