namespace DistributedMining.Formats;

/// <summary>The limits that docs/formats.md states.</summary>
internal static class ReadLimits
{
    public const int RowBytes = 128 << 20;
    public const int Columns = 65_536;
    public const int NameLength = 16_384;
    public const int Dimension = 1 << 20;
    public const int Nesting = 256;

    /// <summary>Past this many bytes, a compressed file may not have grown more than <see cref="Expansion"/> times.</summary>
    public const long FreeExpansionBytes = 1L << 30;
    public const int Expansion = 500;

    public static MiningException RowTooLong(string place) => MiningException.Limit(Invariant(
        $"{place}: the row is longer than the limit of {RowBytes >> 20} MiB. Look for a quote or bracket that never closes."));

    public static void CheckColumns(long count, string file)
    {
        if (count > Columns)
        {
            throw MiningException.Limit(Invariant(
                $"{file} has more than the limit of {Columns:N0} columns. Check `Delimiter`, or store the rows as vectors."));
        }
    }

    public static void CheckName(int length, string file)
    {
        if (length > NameLength)
        {
            throw MiningException.Limit($"{file} has a column name longer than the limit of {Display.Whole(NameLength)} characters. "
                + "Check `Delimiter`, or give `Header = false`.");
        }
    }

    public static void CheckDimension(long dimension, string file)
    {
        if (dimension > Dimension)
        {
            throw MiningException.Limit(Invariant(
                $"{file} has vectors of {dimension:N0} numbers; the limit is {Dimension:N0}. It may need transposing."));
        }
    }
}
