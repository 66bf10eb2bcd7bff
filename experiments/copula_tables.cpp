// Prints Tables 3, 4, 6 and 7 of Poddar's dissertation, and the correlations behind its Figures 2
// and 4, as Markdown. It uses the library's inner headers.
#include <iostream>
#include <numbers>

#include "models/copula/errors.hpp"
#include "models/logit/choice.hpp"
#include "normal/scalar.hpp"
#include "report/tables/grid.hpp"

namespace {

using namespace covlab;
using Means = std::vector<std::vector<double>>;

void print_table(const std::string& title, copula::Structure structure, const Means& means) {
  const auto errors =
      std::dynamic_pointer_cast<const logit::GumbelErrors>(copula::copula_errors(structure));
  Grid grid{{{"ρ"}}};
  for (const auto& mean : means)
    grid.rows[0].push_back(fmt::format("({}, {}, {})", mean[0], mean[1], mean[2]));
  for (int tenths = 0; tenths < 10; ++tenths) {
    GridRow& row = grid.rows.emplace_back(GridRow{rounded_text(tenths / 10.0, 1)});
    for (const auto& mean : means) {
      Names probabilities;
      for (int chosen = 0; chosen < 3; ++chosen) {
        logit::Choice choice{{0, 1, 2},       chosen,
                             to_vector(mean), to_vector({tenths / 10.0}),
                             Vector::Zero(3), Vector::Zero(1)};
        probabilities.push_back(rounded_text(std::exp(errors->log_probability(choice)), 4));
      }
      row.push_back(join(probabilities));
    }
  }
  std::cout << "## " << title << "\n\n" << to_markdown(grid) << '\n';
}

/// The correlation of two Gumbel errors whose normals have correlation ρ, by the trapezoid rule.
double induced_correlation(double rho) {
  const auto centred = [](double x) {
    return -std::log(-normal::log_cdf(x)) - std::numbers::egamma;
  };
  constexpr double step = 0.25;
  double covariance = 0;
  for (int i = -36; i <= 36; ++i) {
    for (int j = -36; j <= 36; ++j) {
      const double weight =
          step * step * std::exp(normal::log_density(i * step) + normal::log_density(j * step));
      covariance +=
          weight * centred(i * step) * centred((rho * i + std::sqrt(1 - rho * rho) * j) * step);
    }
  }
  return covariance / (std::numbers::pi * std::numbers::pi / 6);
}

}  // namespace

int main() try {
  const Means shifted{{1, 1.5, 2}, {-4, -3.5, -3}, {101, 101.5, 102}};
  const Means scaled{{2, 2.1, 2.5}, {0.4, 0.42, 0.5}, {10, 10.5, 12.5}};
  std::cout << "# Choice probabilities under the Gaussian copula\n\n";
  print_table("Table 3: equicorrelated, shifted means", copula::Structure::equicorrelated, shifted);
  print_table("Table 4: equicorrelated, scaled means", copula::Structure::equicorrelated, scaled);
  print_table("Table 6: AR(1), shifted means", copula::Structure::ar1, shifted);
  print_table("Table 7: AR(1), scaled means", copula::Structure::ar1, scaled);

  Grid grid{{{"ρ", "Lag 1", "Lag 2", "Lag 3", "Lag 4"}}};
  for (const double rho : {0.01, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99}) {
    GridRow& row = grid.rows.emplace_back(GridRow{exact_text(rho)});
    for (int lag = 1; lag <= 4; ++lag)
      row.push_back(rounded_text(std::pow(rho, lag) - induced_correlation(std::pow(rho, lag)), 5));
  }
  std::cout << "## Figures 2 and 4: the copula's correlation less that of the Gumbel errors\n\n"
               "Lag 1 is also the equicorrelated case.\n\n"
            << to_markdown(grid);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
