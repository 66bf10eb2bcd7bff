// Averages over the rows of a data set, and over the people that each row stands for.
#pragma once

#include <functional>

#include "formula/expression.hpp"
#include "linalg/matrix.hpp"

namespace covlab {

/// The rows that a mean is taken over.
struct WeightedRows {
  Table table;
  Vector weights;
};

/// A number for each row, and where they were asked for its derivatives by the natural parameters.
struct RowValues {
  Vector values{};
  Matrix slopes{};
};

/// A function of the parameters at one point.
struct Sloped {
  double value = missing;
  // These are there where slopes were asked for.
  Vector slopes{};
  /// Of an average, by row. Their weighted sum is the error that comes of sampling the rows.
  Vector influence{};
  std::string remark{};  ///< completes "NAME ...": the rows left out, or why it has no value
};

/// How the coefficients in one formula differ between people.
struct Population {
  using AtCoefficients = std::function<RowValues(const Vector& natural)>;

  /// The names that stand for a person's own value, and their places among the natural parameters.
  std::map<std::string, int> coefficients{};
  /// The mean over people, in each row. It is empty if nothing differs.
  std::function<RowValues(const Table&, const Vector& natural, const AtCoefficients&)> mean{};
  bool differs_by_row = false;  ///< columns explain who is in which class
  std::string why_no_mean{};    ///< as Sloped::remark; usually empty
};

/// `mean(formula)`: over the population, and over the rows that have the columns which it needs.
class RowMean {
 public:
  /// `inputs` are the formula's other parameters, by their places in the point.
  RowMean(Expression formula, std::map<std::string, int> inputs, Population population,
          std::shared_ptr<const WeightedRows> rows);

  /// `point` begins with the `natural_count` natural parameters.
  [[nodiscard]] Sloped at(const Vector& point, Index natural_count, bool with_slopes) const;

 private:
  /// `part` is the formula or a derivative of it. Slopes are by the coefficients that differ.
  [[nodiscard]] RowValues in_rows(const Expression& part, const Vector& natural,
                                  const Values& inputs, bool with_slopes) const;
  [[nodiscard]] std::vector<std::size_t> rows_lacking_columns(const Values& parameters) const;

  Expression formula_;
  std::map<std::string, int> inputs_;
  Population population_;
  std::shared_ptr<const WeightedRows> rows_;
};

/// "leaves out 3 rows WHY, such as PLACE"; empty if there are none.
std::string remark_on_rows(const Table& table, const std::vector<std::size_t>& left_out,
                           std::string_view why);

}  // namespace covlab
