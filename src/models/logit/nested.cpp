// Section 1.7.4 of Poddar. With u_jk = (V_j + log α_jk)/λ_k and I_k = log Σ_j exp(u_jk):
//
//   P_j = Σ_k exp(u_jk + (λ_k - 1) I_k) / Σ_k exp(λ_k I_k)
//
// An alternative in no nest is a nest of its own with λ = 1.
#include <numbers>

#include "models/logit/choice.hpp"
#include "models/logit/errors.hpp"

namespace covlab::logit {
namespace {

double log_add(double a, double b) {
  if (a < b) std::swap(a, b);
  return b == -infinity ? a : a + std::log1p(std::exp(b - a));
}

/// The log of a variable with E exp(-tS) = exp(-t^λ), by Kanter's (1975) representation.
double draw_log_stable(double lambda, Random& random) {
  const double angle = std::numbers::pi * (1 - random.uniform());
  const double gumbel = draw_gumbel(random);
  if (lambda == 1) return 0;
  return std::log(std::sin(lambda * angle)) - std::log(std::sin(angle)) / lambda +
         (1 - lambda) / lambda * (std::log(std::sin((1 - lambda) * angle)) + gumbel);
}

class Nested : public GumbelErrors {
 public:
  Nested(const Names& alternatives, std::vector<Nest> nests, bool equal_allocations)
      : nests_(std::move(nests)), lambda_(nests_.size(), -1), links_(alternatives.size()) {
    for (int k = 0; k < std::ssize(nests_); ++k) {
      for (const int member : nests_[k].members) links_[member].push_back({k});
      if (nests_[k].members.size() == 1) continue;
      lambda_[k] = static_cast<int>(own_.size());
      own_.push_back(
          {.name = "lambda(" + nests_[k].name + ")", .kind = Parameter::Kind::ratio, .neutral = 1});
    }
    for (std::size_t j = 0; j < links_.size(); ++j) {
      if (links_[j].size() < 2) continue;
      const double even = 1.0 / static_cast<double>(links_[j].size());
      for (Link& link : links_[j]) {
        link.alpha = static_cast<int>(own_.size());
        own_.push_back(
            {.name = fmt::format("alpha({},{})", alternatives[j], nests_[link.nest].name),
             .kind = Parameter::Kind::share,
             .neutral = even,
             .fixed = equal_allocations ? even : Fixed(),
             .listed = !equal_allocations});
      }
    }
  }

  void add_parameters(ParameterSet& parameters) const override {
    const int first = parameters.size();
    for (const Parameter& parameter : own_) parameters.add(parameter);
    for (const std::vector<Link>& links : links_) {
      if (links.size() < 2) continue;
      std::vector<int>& shares = parameters.share_sets.emplace_back();
      for (const Link& link : links) shares.push_back(first + link.alpha);
    }
  }

  [[nodiscard]] std::string why_undrawable(const Vector& own) const override {
    for (const int k : lambda_) {
      if (k < 0 || own[k] <= 1) continue;
      return fmt::format("{} is {:.6g}, but errors with that distribution exist only up to 1",
                         own_[k].name, own[k]);
    }
    return "";
  }
  [[nodiscard]] bool has_closed_form() const override { return true; }
  [[nodiscard]] bool is_conditional() const override { return nests_.empty(); }
  [[nodiscard]] std::string description() const override {
    return nests_.empty() ? "a conditional logit"
                          : "a logit with the nests " + join_some(names_of(nests_));
  }

  [[nodiscard]] double log_probability(Choice& choice) const override {
    static thread_local std::vector<Sums> storage;
    std::vector<Sums>& nests = storage;
    nests.assign(nests_.size(), {});
    choice.utility.array() -= choice.utility[choice.chosen];
    const double log_bottom = add_up(choice, nests);
    double log_top = is_alone(choice.chosen) ? 0 : -infinity;
    for (std::size_t k = 0; k < nests.size(); ++k) {
      if (nests[k].inclusive == -infinity) continue;
      log_top =
          log_add(log_top, nests[k].chosen + (lambda(k, choice.own) - 1) * nests[k].inclusive);
    }

    for (const int j : choice.available) {
      if (is_alone(j))
        choice.d_utility[j] =
            (j == choice.chosen ? 1 : 0) - std::exp(choice.utility[j] - log_bottom);
    }
    for_each_link(choice, [&](int j, const Link& link, double u) {
      const Sums& nest = nests[link.nest];
      const double scale = lambda(link.nest, choice.own);
      const double in_top = std::exp(nest.chosen + (scale - 1) * nest.inclusive - log_top);
      const double in_bottom = std::exp(scale * nest.inclusive - log_bottom);
      const double within = std::exp(u - nest.inclusive);
      const double by_u =
          (j == choice.chosen ? in_top : 0) + within * ((scale - 1) * in_top - scale * in_bottom);
      choice.d_utility[j] += by_u / scale;
      if (link.alpha >= 0) choice.d_own[link.alpha] = by_u / (scale * choice.own[link.alpha]);
      if (lambda_[link.nest] < 0) return;
      choice.d_own[lambda_[link.nest]] +=
          within * (in_top - in_bottom) * nest.inclusive - by_u * u / scale;
    });
    return log_top - log_bottom;
  }

  [[nodiscard]] double logsum(const Choice& choice) const override {
    std::vector<Sums> nests(nests_.size());
    return add_up(choice, nests);
  }

  /// Given a positive stable S_k for each nest, the errors are independent maxima of Gumbels.
  void draw_row(const Vector& own, Random& random, Vector& errors) const override {
    std::vector<double> shared(nests_.size());
    for (std::size_t k = 0; k < shared.size(); ++k)
      shared[k] = draw_log_stable(lambda(k, own), random);
    for (int j = 0; j < errors.size(); ++j) {
      errors[j] = is_alone(j) ? draw_gumbel(random) : -infinity;
      if (is_alone(j)) continue;
      for (const Link& link : links_[j]) {
        const double part = lambda(link.nest, own) * (draw_gumbel(random) + shared[link.nest]);
        errors[j] = std::max(errors[j], part + (link.alpha < 0 ? 0 : std::log(own[link.alpha])));
      }
    }
  }

 private:
  /// An alternative's place in a nest. Positions among the parameters are -1 where the value is 1.
  struct Link {
    int nest;
    int alpha = -1;
  };
  struct Sums {
    double inclusive = -infinity;
    double chosen = -infinity;  // the chosen alternative's u
  };

  /// Fills in the nests, and returns the log of the denominator.
  double add_up(const Choice& choice, std::vector<Sums>& nests) const {
    double total = -infinity;
    for (const int j : choice.available) {
      if (is_alone(j)) total = log_add(total, choice.utility[j]);
    }
    for_each_link(choice, [&](int j, const Link& link, double u) {
      nests[link.nest].inclusive = log_add(nests[link.nest].inclusive, u);
      if (j == choice.chosen) nests[link.nest].chosen = u;
    });
    for (std::size_t k = 0; k < nests.size(); ++k)
      total = log_add(total, lambda(k, choice.own) * nests[k].inclusive);
    return total;
  }

  [[nodiscard]] bool is_alone(int j) const { return nests_.empty() || links_[j].empty(); }
  [[nodiscard]] double lambda(std::size_t nest, const Vector& own) const {
    return lambda_[nest] < 0 ? 1 : own[lambda_[nest]];
  }

  template <typename Visit>
  void for_each_link(const Choice& choice, Visit visit) const {
    for (const int j : choice.available) {
      if (is_alone(j)) continue;
      for (const Link& link : links_[j]) {
        const double alpha = link.alpha < 0 ? 1 : choice.own[link.alpha];
        if (alpha > 0)
          visit(j, link, (choice.utility[j] + std::log(alpha)) / lambda(link.nest, choice.own));
      }
    }
  }

  std::vector<Nest> nests_;
  std::vector<int> lambda_;               // by nest
  std::vector<std::vector<Link>> links_;  // by alternative
  std::vector<Parameter> own_;
};

}  // namespace

SharedErrors nested_errors(const Names& alternatives, std::vector<Nest> nests) {
  return std::make_shared<Nested>(alternatives, std::move(nests), false);
}

SharedErrors paired_errors(const Names& alternatives) {
  std::vector<Nest> nests;
  for (int i = 0; i < std::ssize(alternatives); ++i) {
    for (int j = i + 1; j < std::ssize(alternatives); ++j)
      nests.push_back({alternatives[i] + "+" + alternatives[j], {i, j}});
  }
  return std::make_shared<Nested>(alternatives, nests, true);
}

}  // namespace covlab::logit
