using DistributedMining.Core.Features;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Streams;

/// <summary>The few whole rows that a stream holds on to: its sample, and its latest rows.</summary>
[Stored("KeptRows")]
internal sealed class KeptRows([Stored("features")] Field[] features)
{
    private const int MaxColumns = 10_000;

    // Every column so far that is no feature. One that has held only NULL has no type yet.
    [Stored("names")] private readonly List<string> names = [];
    [Stored("types")] private readonly List<Field?> types = [];
    [Stored("order")] private string[] order = [];
    [Stored("numbers")] private long[] numbers = [];
    [Stored("points")] private double[] points = [];
    [Stored("others")] private object?[]?[] others = [];

    public Field[] Features => features;

    public int Dimension => features.Sum(FeatureSpace.Width);

    /// <inheritdoc cref="StreamRows.Encoded"/>
    [Stored("Encoded", DefaultsToEmpty = true)]
    public Field[] Encoded { get; init; } = [];

    /// <summary>The names of all features.</summary>
    public string[] FeatureNames => [.. features.Concat(Encoded).Select(each => each.Name)];

    /// <summary>The names of all columns, as the sources had them.</summary>
    public string[] Order => order;

    /// <summary>The points of the latest rows.</summary>
    public ReadOnlyMemory<double> Latest(int count) => points.AsMemory(points.Length - (count * Dimension));

    /// <summary>The latest rows, as they came.</summary>
    public StreamRows LatestRows(int count)
    {
        var schema = new Schema(types.Select((type, column) => type ?? new Field(names[column], ColumnType.Text)));
        Batch rest = schema.Count == 0 ? new Batch(schema, [], count) : Batch.FromRows(schema, others[^count..].Select(row =>
            schema.Fields.Select((field, column) => Widen(row?.ElementAtOrDefault(column), field.Type)).ToArray()));
        return new StreamRows(features, Latest(count), rest, order) { Encoded = Encoded };
    }

    /// <summary>The value of a kept row in another column.</summary>
    public object? ValueOf(string name, long row) =>
        others[Array.BinarySearch(numbers, row)]?.ElementAtOrDefault(names.FindIndex(known => Names.Fold(known) == Names.Fold(name)));

    /// <summary>Keeps just the wanted rows, which rise. Each is either kept already or among the new ones.</summary>
    public void Update(long[] wanted, StreamRows fresh, long firstFresh)
    {
        int dimension = Dimension;
        int[] places = Admit(fresh);
        double[] nextPoints = new double[wanted.Length * dimension];
        object?[]?[] nextOthers = new object?[]?[wanted.Length];
        for (int i = 0, old = 0; i < wanted.Length; i++)
        {
            int row = (int)Math.Max(-1, wanted[i] - firstFresh);
            while (row < 0 && numbers[old] < wanted[i])
            {
                old++;
            }

            ReadOnlySpan<double> source = row < 0 ? points.AsSpan(old * dimension) : fresh.Points.Span[(row * dimension)..];
            source[..dimension].CopyTo(nextPoints.AsSpan(i * dimension));
            nextOthers[i] = row < 0 ? others[old] : places.Length > 0 ? new object?[names.Count] : null;
            for (int column = 0; row >= 0 && column < places.Length; column++)
            {
                nextOthers[i]![places[column]] = fresh.Others.Columns[column].GetValue(row);
            }
        }

        (numbers, points, others) = (wanted, nextPoints, nextOthers);
    }

    /// <summary>Kept rows with all their columns, followed by points whose other columns are NULL.</summary>
    public Batch ToBatch(IEnumerable<long> rows, Matrix? more = null)
    {
        Field[] fields = [.. features, .. types.Select((type, column) => type ?? new Field(names[column], ColumnType.Text))];
        var whole = Batch.FromRows(new Schema(fields), rows.Select(row => Array.BinarySearch(numbers, row))
            .Select(place => Cells(points[(place * Dimension)..((place + 1) * Dimension)], others[place]))
            .Concat(more?.ToRows().Select(point => Cells(point, null)) ?? []));
        int[] columns = [.. order.Select(whole.Schema.IndexOf)];
        return new Batch(
            new Schema(columns.Select(column => fields[column])), [.. columns.Select(column => whole.Columns[column])], whole.RowCount);

        object?[] Cells(double[] point, object?[]? rest)
        {
            object?[] cells = new object?[fields.Length];
            for (int column = 0, at = 0; column < features.Length; at += FeatureSpace.Width(features[column++]))
            {
                cells[column] = features[column].Type == ColumnType.Vector ? point[at..(at + features[column].Dimension)]
                    : double.IsNaN(point[at]) ? null : point[at];
            }

            for (int column = 0; column < rest?.Length; column++)
            {
                cells[features.Length + column] = Widen(rest[column], fields[features.Length + column].Type);
            }

            return cells;
        }
    }

    private static object? Widen(object? value, ColumnType type) => (value, type) switch
    {
        (DateOnly date, ColumnType.Timestamp) => date.ToDateTime(default),
        (null or string, _) or (_, not ColumnType.Text) => value,
        (bool flag, _) => flag ? "true" : "false",
        (DateOnly date, _) => date.ToString("O", CultureInfo.InvariantCulture),
        (DateTime time, _) => time.ToString("yyyy-MM-dd HH:mm:ss.FFFFFF", CultureInfo.InvariantCulture),
        (double[] vector, _) => $"[{string.Join(',', vector.Select(number => number.ToString(CultureInfo.InvariantCulture)))}]",
        _ => Convert.ToString(value, CultureInfo.InvariantCulture),
    };

    private static Field Wider(Field? known, Field found) => known is null ? found
        : (known.Type, known.Dimension) == (found.Type, found.Dimension) ? known
        : new Field(known.Name, (known.Type, found.Type) switch
        {
            _ when known.IsNumeric && found.IsNumeric => ColumnType.Double,
            (ColumnType.Date or ColumnType.Timestamp, ColumnType.Date or ColumnType.Timestamp) => ColumnType.Timestamp,
            _ => ColumnType.Text,
        });

    /// <summary>Adds new columns and widens known ones, as a stream can't go back and read its rows again. Gives their places.</summary>
    private int[] Admit(StreamRows fresh)
    {
        var known = new Schema(names.Select(name => new Field(name, ColumnType.Text)));
        int[] places = [.. fresh.Others.Schema.Fields.Select(field => known.IndexOf(field.Name))];
        for (int column = 0; column < places.Length; column++)
        {
            Field field = fresh.Others.Schema[column];
            if (places[column] < 0)
            {
                places[column] = names.Count < MaxColumns ? names.Count : throw MiningException.Limit(
                    $"The stream has had {MaxColumns} columns, and '{field.Name}' is one more. Leave out those whose names vary.");
                names.Add(field.Name);
                types.Add(null);
            }

            if (fresh.Others.Columns[column].NullCount < fresh.Count)
            {
                types[places[column]] = Wider(types[places[column]], field.ToPlain() with { Name = names[places[column]] });
            }
        }

        order = order.Length == features.Length + names.Count ? order : [.. order.Concat(fresh.Order).DistinctBy(Names.Fold)];
        return places;
    }
}
