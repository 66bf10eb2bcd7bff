#include "models/custom/panel_moments.hpp"

#include "sample/panel.hpp"

namespace covlab::custom {
namespace {

constexpr std::size_t most_instruments = 2000;
// A moment is redundant when the earlier ones explain all but this share of its variance.
constexpr double redundant = 1e-10;

const std::string row_mark = "[row]";

std::string value_mark(std::size_t list) { return fmt::format("[moments {} have a value]", list); }

/// A column for each period and lag, or for each lag alone, that some row has a value for.
/// `places` has each row's place in the sample, or -1.
std::map<std::pair<double, double>, Vector> lagged_columns(const PanelInstrument& instrument,
                                                           const std::vector<double>& values,
                                                           const PanelIndex& panel,
                                                           const RowLinks& places, Index rows) {
  std::map<std::pair<double, double>, Vector> columns;
  const std::vector<double>& periods = panel.periods();
  for (const auto history : panel.histories()) {
    for (const std::size_t row : history) {
      for (const std::size_t other : places[row] < 0 ? history.first(0) : history) {
        const double lag = periods[row] - periods[other];
        if (!(lag >= instrument.from && lag <= instrument.to) || std::isnan(values[other]))
          continue;
        Vector& column = columns[{instrument.collapses ? 0 : periods[row], lag}];
        if (column.size() == 0) column.setZero(rows);
        column[places[row]] = values[other];
        if (columns.size() > most_instruments)
          reject(
              R"({}: these lags make more than {} moments. Limit them with "to", or "collapse" them.)",
              instrument.of.formula.place, most_instruments);
      }
    }
  }
  return columns;
}

/// What multiplies the errors in levels: a difference's instrument multiplies that of its own
/// period, and with the other sign that of the one before. Where the sample has no row for that
/// period, it gets one in the lower half.
Matrix in_levels(const Matrix& instruments, bool is_differenced, const RowLinks& before) {
  const Index rows = instruments.rows();
  Matrix levels = Matrix::Zero(2 * rows, instruments.cols());
  levels.topRows(rows) = instruments;
  for (Index k = 0; is_differenced && k < levels.cols(); ++k) {
    for (Index row = 0; row < rows; ++row)
      levels(before[row] < 0 ? rows + row : before[row], k) -= instruments(row, k);
  }
  return levels;
}

/// By Cholesky's method, which passes over each pivot that vanishes.
std::vector<int> independent_moments(Matrix variance) {
  const Vector sizes = variance.diagonal();
  std::vector<int> kept;
  for (int k = 0; k < sizes.size(); ++k) {
    if (!(variance(k, k) > redundant * sizes[k])) continue;
    kept.push_back(k);
    for (Index j = k + 1; j < sizes.size(); ++j)
      variance.col(j).tail(sizes.size() - j) -=
          variance(j, k) / variance(k, k) * variance.col(k).tail(sizes.size() - j);
  }
  return kept;
}

}  // namespace

PanelInstruments::PanelInstruments(const Spec& spec, const Table& data)
    : spec_(spec), table_(with_pi(data)) {
  const std::vector<std::size_t> rows = first_integers(data.rows());
  table_.set({row_mark, {rows.begin(), rows.end()}});
  std::vector<Column> marks;
  Mask has_none(data.rows(), 1);
  for (const PanelMoments& list : spec.panel_moments) {
    spec.require_columns(list.residual, data);
    Column& mark =
        marks.emplace_back(Column{value_mark(marks.size()), std::vector(data.rows(), 1.0)});
    for (const std::string& name : spec.columns_of(list.residual)) {
      for (const std::size_t row : marked(missing_rows(column_named(name, table_))))
        mark.values[row] = 0;
    }
    for (const std::size_t row : rows)
      has_none[row] = has_none[row] != 0 && mark.values[row] == 0 ? 1 : 0;
  }
  for (Column& mark : marks) {
    // The sample then leaves those rows out, and says what they lack.
    for (const std::size_t row : marked(has_none)) mark.values[row] = 1;
    table_.set(std::move(mark));
  }
}

Names PanelInstruments::marks() const {
  Names names{row_mark};
  for (std::size_t list = 0; list < spec_.panel_moments.size(); ++list)
    names.push_back(value_mark(list));
  return names;
}

Expression PanelInstruments::residual(std::size_t list) const {
  return Expression::apply(Expression::Kind::when, Expression::name(value_mark(list)),
                           spec_.panel_moments[list].residual.expression);
}

Matrix PanelInstruments::instruments_of(std::size_t list, const Table& sample, Names& names) const {
  const PanelMoments& stated = spec_.panel_moments[list];
  const auto rows = static_cast<Index>(sample.rows());
  const std::vector<double>& origins = sample.numbers(row_mark);
  const std::vector<double>& has_value = sample.numbers(value_mark(list));
  RowLinks places(table_.rows(), -1);
  for (Index row = 0; row < rows; ++row) {
    if (has_value[row] != 0) places[static_cast<std::size_t>(origins[row])] = row;
  }
  const PanelIndex panel(table_, spec_.data);
  Table table = table_;
  Values numbers;
  std::vector<Vector> columns;
  const std::string residual =
      (stated.is_differenced ? "the difference of " : "") + stated.error.name;
  for (PanelInstrument instrument : stated.instruments) {
    const Formula& formula = instrument.of.formula;
    spec_.require_columns(formula, table);
    add_values(needed_for(spec_.scope.definitions(), formula.expression), table, numbers);
    instrument.collapses = instrument.collapses || !instrument.is_lagged;
    for (auto& [key, column] : lagged_columns(
             instrument, formula.expression.evaluate(table, numbers), panel, places, rows)) {
      if (!column.allFinite())
        reject(
            "{}: the instrument is infinite in some rows. Look for a logarithm of 0, or a division "
            "by 0.",
            formula.place);
      columns.push_back(std::move(column));
      names.push_back(fmt::format(
          "{} times {}{}", residual,
          instrument.is_lagged ? fmt::format("lag({}, {})", instrument.of.name, key.second)
                               : instrument.of.name,
          instrument.collapses ? "" : fmt::format(" in period {}", key.first)));
    }
  }
  Matrix all(rows, columns.size());
  for (Index k = 0; k < all.cols(); ++k) all.col(k) = columns[k];
  return all;
}

void PanelInstruments::add_to(Moments& moments) const {
  const Sample& sample = moments.problem.sample;
  const std::vector<PanelMoments>& lists = spec_.panel_moments;
  const RowLinks before = PanelIndex(sample.table(), spec_.data).earlier(1);
  const Vector weights =
      to_vector(joined(sample.weights(), sample.weights())) / sample.observations();
  Names names;
  std::vector<Matrix> instruments;
  std::vector<Matrix> levels;
  std::vector<Index> firsts{0};
  for (std::size_t list = 0; list < lists.size(); ++list) {
    instruments.push_back(instruments_of(list, sample.table(), names));
    levels.push_back(in_levels(instruments.back(), lists[list].is_differenced, before));
    firsts.push_back(std::ssize(names));
  }
  Matrix variance = Matrix::Zero(firsts.back(), firsts.back());
  for (std::size_t a = 0; a < lists.size(); ++a) {
    for (std::size_t b = 0; b <= a; ++b) {
      // The errors of different equations count as uncorrelated.
      if (lists[a].error.formula.expression.canonical() !=
          lists[b].error.formula.expression.canonical())
        continue;
      const Matrix part =
          a == b ? outer_product(levels[a], weights) : cross_product(levels[a], weights, levels[b]);
      variance.block(firsts[a], firsts[b], part.rows(), part.cols()) = part;
      variance.block(firsts[b], firsts[a], part.cols(), part.rows()) = part.transpose();
    }
  }
  const std::vector<int> kept = independent_moments(variance);
  InstrumentList& all = moments.lists.emplace_back(InstrumentList{{}, submatrix(variance, kept)});
  for (std::size_t list = 0; list < lists.size(); ++list) {
    if (lists[list].is_differenced && moments.differenced < 0)
      moments.differenced = static_cast<int>(moments.blocks.size());
    MomentBlock& block = moments.blocks.emplace_back();
    std::vector<Index> own;
    for (const int m : kept) {
      if (m < firsts[list] || m >= firsts[list + 1]) continue;
      own.push_back(m - firsts[list]);
      block.positions.push_back(static_cast<int>(moments.names.size()));
      moments.names.push_back(names[m]);
    }
    block.instruments = instruments[list](Eigen::indexing::all, own);
    all.positions = joined(all.positions, block.positions);
  }
}

}  // namespace covlab::custom
