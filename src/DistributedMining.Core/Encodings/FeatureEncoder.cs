using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Encodings;

/// <summary>Writes one row's coordinates, with NaN for a gap.</summary>
internal delegate void RowEncoder(int row, Span<double> coordinates);

/// <summary>
/// Turns the values of one column, or of a few that belong together, into coordinates. It is fitted once, and threads share it.
/// </summary>
internal abstract class FeatureEncoder
{
    /// <summary>How many columns it reads.</summary>
    public virtual int Inputs => 1;

    public abstract int Width { get; }

    /// <summary>The widths of the runs of coordinates that are standardised together. The runs share the weight of one number.</summary>
    public virtual int[] Groups => [Width];

    /// <summary>Whether the mean of one coordinate says something to a reader.</summary>
    public virtual bool HasPlainCoordinates => false;

    /// <summary>What an error says that its columns must hold.</summary>
    public abstract string Needs { get; }

    public abstract bool Accepts(Field field);

    public abstract IEnumerable<string> Names(string column);

    /// <param name="rows">A shard.</param>
    /// <param name="columns">The positions of its inputs there.</param>
    public abstract RowEncoder Open(IRowSource rows, int[] columns);

    /// <summary>Gives the same coordinates for values that a program holds, and says whether they are of a type that it takes.</summary>
    public abstract bool TryEncode(ReadOnlySpan<object?> values, Span<double> coordinates);

    /// <summary>The mean coordinates of some rows in the source's terms, such as their usual categories; null if there are none.</summary>
    public abstract string? Describe(ReadOnlySpan<double> mean);

    public abstract EncoderDocument ToDocument();

    /// <summary>NaN for null, and null for a value that is no number.</summary>
    protected static double? NumberOf(object? value) => value switch
    {
        null or DBNull => double.NaN,
        double number => number,
        bool flag => flag ? 1 : 0,
        float or decimal or long or int or short or byte or sbyte or ulong or uint or ushort =>
            Convert.ToDouble(value, CultureInfo.InvariantCulture),
        TimeSpan span => span.TotalSeconds,
        _ => null,
    };
}
