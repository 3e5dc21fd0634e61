using System.Runtime.CompilerServices;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams.Watches;

/// <summary>One column's share of NULLs, and its numbers or its categories.</summary>
[Stored("ColumnWatch")]
internal sealed class ColumnWatch(
    [Stored("name")] string name,
    [Stored("nulls")] UsualRange nulls,
    [Stored("numbers")] NumberWatch?[] numbers,
    [Stored("categories")] CategoryWatch? categories)
{
    // A share of NULLs must pass the greatest of the normal windows and the usual one by so much, and by so many standard errors.
    private const double MinRiseOverMost = 0.15, MinRiseOverUsual = 0.3, NullErrors = 7;

    // The elements of a longer vector are left to the clusters.
    private const int MaxVectorLength = 64;

    [Stored("manyNulls")] private readonly Episode manyNulls = new();
    [Stored("nullsBefore")] private int nullsBefore;
    [Stored("nullsInBlock")] private int nullsInBlock;

    public string Name => name;

    public static ColumnWatch Of(Field field, Column normal, bool isFeature, bool isCategory)
    {
        int width = (field.IsNumeric && !isCategory) || field.Dimension > 0 ? FeatureSpace.Width(field) : 0;
        double[][] series = width is 0 || width > MaxVectorLength ? [] : SeriesOf(normal, width);
        bool[] isNull = NullsOf(normal, series, normal.Length);
        double[] shares = [.. Enumerable.Range(0, Math.Max(1, (isNull.Length / ColumnWatches.BlockRows) - 1))
            .Select(block => isNull.Skip(block * ColumnWatches.BlockRows).Take(ColumnWatches.WindowRows).Average(gap => gap ? 1.0 : 0))];
        (double share, double most) = (shares.Average(), shares.Max());

        // However widely the share has varied, a column that is all NULL is news if it never came near that.
        double high = Math.Max(
            Math.Min(most + MinRiseOverMost, (most + 1) / 2),
            share + Math.Max(MinRiseOverUsual, NullErrors * Math.Sqrt(share * (1 - share) / ColumnWatches.WindowRows)));
        return new ColumnWatch(
            field.Name,
            new UsualRange(0, share, high),
            Array.ConvertAll(
                series, values => values.Any(double.IsFinite) && (isFeature || !Counts(values)) ? new NumberWatch(values) : null),
            isCategory || field.Type is ColumnType.Text or ColumnType.Boolean ? CategoryWatch.Of(normal) : null);
    }

    /// <param name="column">Null if these rows lack it.</param>
    /// <param name="count">How many they are.</param>
    /// <param name="firstRow">How many came before.</param>
    /// <param name="log">Takes the findings.</param>
    [MethodImpl(Lanes.Hot)]
    public void Add(Column? column, int count, long firstRow, WatchLog log)
    {
        double[][] series = column is null || numbers is [] ? [] : SeriesOf(column, numbers.Length);
        bool[] isNull = NullsOf(column, series, count);
        string[] names = numbers.Length > 1 ? [.. new NumberEncoder(numbers.Length).Names(name)] : [name];
        for (int start = 0, length; start < count; start += length)
        {
            (log.FirstRow, length) =
                (firstRow + start, Math.Min(count - start, ColumnWatches.BlockRows - (int)((firstRow + start) % ColumnWatches.BlockRows)));
            (long end, log.Column) = (log.FirstRow + length, name);
            nullsInBlock += isNull.AsSpan(start, length).Count(true);
            if (column is not null)
            {
                categories?.Add(column, start, length, log);
            }

            bool endsBlock = end % ColumnWatches.BlockRows == 0;
            if (endsBlock)
            {
                EndBlock(end, log);
            }

            for (int j = 0; j < numbers.Length; j++)
            {
                log.Column = names[j];
                numbers[j]?.Add(series is [] ? [] : series[j].AsSpan(start, length), log);
                if (endsBlock)
                {
                    numbers[j]?.EndBlock(end, log);
                }
            }
        }
    }

    /// <summary>A number that never falls, such as an id or a year, is bound to leave its range.</summary>
    private static bool Counts(double[] values) =>
        values.Where(double.IsFinite).ToArray() is var known && known.Zip(known.Skip(1)).All(pair => pair.First <= pair.Second);

    /// <summary>Each coordinate's values. In a column that a bad value has turned into text, whatever is no number is NULL.</summary>
    private static double[][] SeriesOf(Column column, int width)
    {
        var values = new Matrix(column.Length, width);
        if (column is TextColumn texts)
        {
            for (int row = 0; row < texts.Length; row++)
            {
                values[row].Fill(double.TryParse(texts[row], CultureInfo.InvariantCulture, out double number) ? number : double.NaN);
            }
        }
        else if (((column as VectorColumn)?.Dimension ?? 1) == width)
        {
            DecodedPoints.ReadColumn(column, 0, values.Values);
        }
        else
        {
            Array.Fill(values.Values, double.NaN);
        }

        return width == 1 ? [values.Values] : values.Transpose().ToRows();
    }

    [MethodImpl(Lanes.Hot)]
    private static bool[] NullsOf(Column? column, double[][] series, int count)
    {
        bool[] isNull = new bool[count];
        for (int row = 0; row < count; row++)
        {
            isNull[row] = series.Length > 0 ? double.IsNaN(series[0][row]) : column?.IsNull(row) ?? true;
        }

        return isNull;
    }

    private void EndBlock(long row, WatchLog log)
    {
        double share = (double)(nullsBefore + nullsInBlock) / ColumnWatches.WindowRows;
        (nullsBefore, nullsInBlock) = (nullsInBlock, 0);
        categories?.EndBlock();
        if (share > nulls.High && manyNulls.Note(row) == 0)
        {
            log.Add(new(row, row - ColumnWatches.WindowRows, ChangeKind.Nulls, nulls.Usual, share));
        }
    }
}
