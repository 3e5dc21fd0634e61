using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Neighbors;

/// <summary>The distinct values of a label column, and how many rows have none. Values that are written alike are one class.</summary>
internal sealed class Labels : ISummary<Labels>
{
    public const int MaxClasses = 100_000;

    private readonly Dictionary<string, object> values = [];

    public long Missing { get; private set; }

    /// <summary>Past the limit, it holds only some of them.</summary>
    public bool AreTooMany => values.Count > MaxClasses;

    /// <summary>Null for NULL and NaN.</summary>
    public static string? KeyOf(object? value) => value switch
    {
        null or double.NaN => null,
        double number => (number + 0).ToString(CultureInfo.InvariantCulture),
        DateOnly or DateTime => ((IFormattable)value).ToString("O", CultureInfo.InvariantCulture),
        _ => Convert.ToString(value, CultureInfo.InvariantCulture),
    };

    /// <summary>Numbers by size, and then the rest by their text.</summary>
    public static object[] Sorted(IEnumerable<object> classes) => [.. classes
        .DistinctBy(KeyOf)
        .OrderBy(value => value is not (long or double))
        .ThenBy(value => value is long or double ? Convert.ToDouble(value, CultureInfo.InvariantCulture) : 0)
        .ThenBy(value => value as long?)
        .ThenBy(KeyOf, StringComparer.Ordinal)];

    /// <param name="column">The labels.</param>
    /// <param name="areClasses">False for targets, of which only the missing are counted.</param>
    public static Labels Of(Column column, bool areClasses)
    {
        var labels = new Labels();
        for (int row = 0; row < column.Length; row++)
        {
            if (IsMissing(column, row))
            {
                labels.Missing++;
            }
            else if (areClasses)
            {
                labels.Add(column.GetValue(row)!);
            }
        }

        return labels;
    }

    public static bool IsMissing(Column column, int row) =>
        column.IsNull(row) || (column is DoubleColumn numbers && double.IsNaN(numbers[row]));

    public object[] Classes() => Sorted(values.Values);

    public Labels Merge(Labels other)
    {
        Missing += other.Missing;
        foreach (object value in other.values.Values)
        {
            Add(value);
        }

        return this;
    }

    private void Add(object value)
    {
        if (!AreTooMany)
        {
            values.TryAdd(KeyOf(value)!, value is double number ? number + 0 : value);
        }
    }
}

/// <summary>Makes numbers of a label or target column: a class's place in the list, or the target; NaN for none.</summary>
/// <param name="classes">Null for targets.</param>
internal sealed class LabelCoder(object[]? classes)
{
    [NonSerialized]
    private Dictionary<string, int>? places;

    public double[] Encode(Column column)
    {
        places ??= (classes ?? []).Index().ToDictionary(pair => Labels.KeyOf(pair.Item)!, pair => pair.Index);
        double[] numbers = new double[column.Length];
        for (int row = 0; row < numbers.Length; row++)
        {
            numbers[row] = Labels.IsMissing(column, row) ? double.NaN
                : classes is null ? Convert.ToDouble(column.GetValue(row), CultureInfo.InvariantCulture)
                : places[Labels.KeyOf(column.GetValue(row))!];
        }

        return numbers;
    }
}
