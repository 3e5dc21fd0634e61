using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Arrays;

/// <summary>A .npy file whose bytes are rows of float32 vectors already, so that they can be used where they lie.</summary>
/// <param name="Field">The column that reading it would give.</param>
/// <param name="RowCount">Its rows.</param>
/// <param name="DataStart">Where they begin.</param>
internal sealed record NpyMatrix(Field Field, long RowCount, long DataStart)
{
    public string Description => FormattableString.Invariant($"a NumPy array of {RowCount} x {Field.Dimension}");

    /// <summary>Null for any other file. The reader then converts it, or says what is wrong with it.</summary>
    public static NpyMatrix? Of(Stream file)
    {
        try
        {
            return BitConverter.IsLittleEndian
                && NpyHeader.Read(file, "") is { Type: "<f4", IsFortran: false, Shape: [> 0, > 0 and <= ReadLimits.Dimension] } header
                && header.DataStart % sizeof(float) == 0 && (int)header.Shape[1] is var dimension
                && (Int128)header.RowCount * dimension * sizeof(float) == file.Length - header.DataStart
                    ? new NpyMatrix(FieldOf(dimension), header.RowCount, header.DataStart)
                    : null;
        }
        catch (MiningException)
        {
            return null;
        }
    }

    private static Field FieldOf(int dimension) =>
        new("vector", DataType.Vector, dimension) { FileType = FileType.ListOf(FileType.Of(DataType.Float32), dimension) };
}
