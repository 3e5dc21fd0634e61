using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Duplicates;

/// <summary>A row's place in falling order of a column. NULL and NaN come last, and ties keep their order.</summary>
internal readonly record struct Preference(bool IsMissing, long Number, byte[]? Text, long Position)
{
    private const int LongestSplitter = 256;

    public static Comparer<Preference> Order { get; } = Comparer<Preference>.Create((a, b) =>
        a.IsMissing != b.IsMissing ? a.IsMissing.CompareTo(b.IsMissing)
        : a.Number != b.Number ? b.Number.CompareTo(a.Number)
        : b.Text.AsSpan().SequenceCompareTo(a.Text) is int order and not 0 ? order
        : a.Position.CompareTo(b.Position));

    public static Preference Of(Column column, int row, long position) => column switch
    {
        _ when column.IsNull(row) => new(true, 0, null, position),
        DoubleColumn numbers =>
            double.IsNaN(numbers[row]) ? new(true, 0, null, position) : new(false, Ordered(numbers[row]), null, position),
        IntegerColumn integers => new(false, integers[row], null, position),
        _ => new(false, 0, ((TextColumn)column)[row].ToArray(), position),
    };

    /// <summary>A place nearby that is small enough to be sent to every task.</summary>
    public Preference AsSplitter() => Text?.Length > LongestSplitter ? this with { Text = Text[..LongestSplitter] } : this;

    private static long Ordered(double value) => (value < 0 ? -1 : 1) * BitConverter.DoubleToInt64Bits(Math.Abs(value));
}
