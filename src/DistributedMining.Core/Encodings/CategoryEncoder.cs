using System.IO.Hashing;
using System.Text;
using DistributedMining.Core.Clustering.Scores;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Encodings;

/// <summary>One-hot coordinates for the commonest values. The long tail shares a few more, by hash.</summary>
[Stored("CategoryEncoder")]
internal sealed class CategoryEncoder : FeatureEncoder
{
    public const int MaxListed = 48, TailBuckets = 16;

    private const double MinShareNamed = 0.1;
    private const string Rare = "rare values";

    [Stored("values")] private readonly TextDictionary values;
    [Stored("buckets")] private readonly int buckets;
    [Stored("nulls")] private readonly NullCategory nulls;

    /// <param name="listed">The values that have coordinates of their own.</param>
    /// <param name="buckets">The coordinates of all other values. Without any, such a value is equally far from each listed one.</param>
    /// <param name="nulls">What becomes of NULL.</param>
    public CategoryEncoder(IEnumerable<string> listed, int buckets, NullCategory nulls) =>
        (values, this.buckets, this.nulls) = (TextDictionary.Of(listed), buckets, nulls);

    public override int Width => Math.Max(1, values.Count + buckets + (nulls == NullCategory.Own ? 1 : 0));

    public override bool HasPlainCoordinates => true;

    public override string Needs => "single values";

    public bool HasTail => buckets > 0;

    public bool HasNullCategory => nulls == NullCategory.Own;

    private IEnumerable<string> Listed => Enumerable.Range(0, values.Count).Select(value => Encoding.UTF8.GetString(values.Entries[value]));

    /// <param name="counts">The column's values.</param>
    /// <param name="missing">Unless it names a treatment of gaps, NULL is a category.</param>
    public static CategoryEncoder Fit(CategoryCounts counts, MissingValues missing) => new(
        counts.Commonest(MaxListed),
        counts.HasMoreThan(MaxListed) ? TailBuckets : 0,
        missing != MissingValues.Error ? NullCategory.Gap : counts.Nulls > 0 ? NullCategory.Own : NullCategory.Unseen);

    /// <summary>The text by which a value is known, whatever the type of its column.</summary>
    public static string NameOf(object value) => value switch
    {
        bool flag => flag ? "true" : "false",
        decimal number => RowLabels.Text((double)number),
        DateTimeOffset time => RowLabels.Text(DateTime.SpecifyKind(time.UtcDateTime, DateTimeKind.Unspecified)),
        DateTime time => RowLabels.Text(DateTime.SpecifyKind(time, DateTimeKind.Unspecified)),
        _ => RowLabels.Text(value),
    };

    public override bool Accepts(Field field) => field.Type != ColumnType.Vector;

    public override IEnumerable<string> Names(string column) => Labels().Select(label => $"{column}={label}");

    public override RowEncoder Open(IRowSource rows, int[] columns)
    {
        Column column = rows.Column(columns[0]);
        return column is TextColumn texts
            ? (row, coordinates) => Set(texts.IsNull(row) ? null : PlaceOf(texts[row]), coordinates)
            : (row, coordinates) => TryEncode([column.GetValue(row)], coordinates);
    }

    public override bool TryEncode(ReadOnlySpan<object?> values, Span<double> coordinates)
    {
        if (values[0] is null or DBNull)
        {
            Set(null, coordinates);
            return true;
        }

        string name = NameOf(values[0]!);
        Span<byte> utf8 = name.Length <= 64 ? stackalloc byte[3 * 64] : new byte[3 * name.Length];
        Set(PlaceOf(utf8[..Encoding.UTF8.GetBytes(name, utf8)]), coordinates);
        return values[0] is not Array;
    }

    public override string? Describe(ReadOnlySpan<double> mean)
    {
        (string Label, double Share)[] shares = [.. Labels().Zip(mean.ToArray())
            .GroupBy(pair => pair.First.StartsWith("(other", StringComparison.Ordinal) ? Rare : pair.First, pair => pair.Second)
            .Select(same => (same.Key, same.Sum())).OrderByDescending(pair => pair.Item2)];
        return shares[0].Share > Tolerances.Tie && shares[0].Share < 1 - Tolerances.Tie
            ? string.Join(", ", shares.Take(3).Where((each, rank) => rank == 0 || each.Share >= MinShareNamed)
                .Select(each => $"{Display.Cut(each.Label, 40)} {Display.Percent(each.Share)}"))
            : shares[0].Share > Tolerances.Tie ? Display.Cut(shares[0].Label == Rare ? "a rare value" : shares[0].Label, 40)
            : null;
    }

    public override EncoderDocument ToDocument() =>
        new() { Kind = FeatureKind.Category, Values = [.. Listed], Buckets = buckets, Nulls = nulls };

    private IEnumerable<string> Labels() => Listed
        .Concat(Enumerable.Range(1, buckets).Select(bucket => FormattableString.Invariant($"(other {bucket})")))
        .Append("NULL").Take(Width);

    private int PlaceOf(ReadOnlySpan<byte> value) => values.Find(value) is int place and >= 0 ? place
        : buckets == 0 ? -1
        : values.Count + (int)(XxHash3.HashToUInt64(value) % (ulong)buckets);

    private void Set(int? place, Span<double> coordinates)
    {
        coordinates.Fill(place is null && nulls == NullCategory.Gap ? double.NaN : 0);
        if ((place ?? (nulls == NullCategory.Own ? Width - 1 : -1)) is int own and >= 0)
        {
            coordinates[own] = 1;
        }
    }
}

[Stored("NullCategory")]
internal enum NullCategory
{
    /// <summary>It is like any value that the fit did not see.</summary>
    Unseen,

    /// <summary>It has the last coordinate.</summary>
    Own,

    /// <summary>It is a missing value.</summary>
    Gap,
}
