// The Hungarian method (Kuhn 1955), by shortest augmenting paths: rows join one at a time, and
// potentials keep every reduced cost at 0 or more.
#include "linalg/matching.hpp"

#include "base/text.hpp"

namespace covlab {

std::vector<int> cheapest_matching(const Matrix& costs) {
  const int size = static_cast<int>(costs.rows());
  std::vector<int> columns = first_integers(size);
  if (!costs.allFinite()) return columns;
  const int start = size;  // a further column, which holds the row that is joining
  std::vector<int> row_in(size + 1, -1);
  Vector row_potential = Vector::Zero(size);
  Vector column_potential = Vector::Zero(size + 1);
  for (int joining = 0; joining < size; ++joining) {
    row_in[start] = joining;
    Vector distance = Vector::Constant(size, infinity);
    std::vector<int> before(size, start);
    std::vector<int> reached;
    int column = start;
    while (row_in[column] >= 0) {
      reached.push_back(column);
      const int row = row_in[column];
      int nearest = -1;
      for (const int other : integers_except(size, reached)) {
        const double reduced = costs(row, other) - row_potential[row] - column_potential[other];
        if (reduced < distance[other]) {
          distance[other] = reduced;
          before[other] = column;
        }
        if (nearest < 0 || distance[other] < distance[nearest]) nearest = other;
      }
      const double step = distance[nearest];
      distance.array() -= step;
      for (const int passed : reached) {
        row_potential[row_in[passed]] += step;
        column_potential[passed] -= step;
      }
      column = nearest;
    }
    for (; column != start; column = before[column]) row_in[column] = row_in[before[column]];
  }
  for (int column = 0; column < size; ++column) columns[row_in[column]] = column;
  return columns;
}

}  // namespace covlab
