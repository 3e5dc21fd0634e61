using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.InteropServices;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Arrays;

/// <summary>How binary numbers are stored, as NumPy spells it: <c>&lt;f4</c> is a little-endian float of four bytes.</summary>
internal sealed record NumberLayout(char Kind, int Size, bool IsBigEndian)
{
    /// <summary>Null where the numbers are written as any others are.</summary>
    public FileType? FileType => (Kind, Size) switch
    {
        ('i' or 'u', _) => new FileType((Kind == 'i' ? "csil" : "CSIL")[int.Log2(Size)].ToString()),
        ('f', 2 or 4) => new FileType(Size == 2 ? "e" : "f"),
        _ => null,
    };

    /// <summary>Null for what is not a real number.</summary>
    public static NumberLayout? Parse(string code) => code.TrimStart('<', '>', '|', '=') is var type
        && type is "b1" or "i1" or "i2" or "i4" or "i8" or "u1" or "u2" or "u4" or "u8" or "f2" or "f4" or "f8" or "f16"
        ? new NumberLayout(type[0], int.Parse(type[1..], CultureInfo.InvariantCulture), code[0] == '>')
        : null;

    /// <summary>The numbers as vectors, in single precision where the type fits into that. The bytes may be changed and kept.</summary>
    public VectorColumn Vectors(Memory<byte> bytes, int dimension)
    {
        MakeLittleEndian(bytes.Span);
        ReadOnlyMemory<byte> data = bytes;
        return (Kind, Size) switch
        {
            ('f', 4) => new VectorColumn(dimension, data.As<float>()),
            ('f', 8) => new VectorColumn(dimension, data.As<double>()),
            (_, <= 2) => new VectorColumn(dimension, Widen<float>(data.Span)),
            _ => new VectorColumn(dimension, Widen<double>(data.Span)),
        };
    }

    /// <summary>Whether <see cref="Vectors"/> rounded an integer.</summary>
    public bool LosesDigits(VectorColumn vectors) =>
        Kind != 'f' && Size == 8 && vectors.Length > 0
            && Math.Abs(TensorPrimitives.MaxMagnitude(vectors.Doubles.Span)) > NumberText.LargestExactInteger;

    /// <summary>The numbers as a column of their own type.</summary>
    public RawColumn Scalars(Memory<byte> bytes)
    {
        MakeLittleEndian(bytes.Span);
        if (Kind == 'f')
        {
            return new Typed(new DoubleColumn(Widen<double>(bytes.Span), default, Size <= 4 ? DataType.Float32 : DataType.Double));
        }

        long[] values = Widen<long>(bytes.Span);
        return Kind == 'u' && Size == 8 ? Unsigned(values, default)
            : new Typed(new IntegerColumn(Kind == 'b' ? DataType.Boolean : DataType.Integer, PackedIntegers.Of<long>(values)));
    }

    /// <summary>Unsigned 64-bit numbers. Beyond the signed range they go by the rules for digits in text.</summary>
    public static RawColumn Unsigned(long[] values, ReadOnlyMemory<byte> validity)
    {
        var column = new IntegerColumn(values, validity);
        if (values.Length == 0 || values.Min() >= 0)
        {
            return new Typed(column);
        }

        var cells = new CellBuilder();
        for (int row = 0; row < values.Length; row++)
        {
            cells.Add(column.IsNull(row) ? "" : Invariant($"{(ulong)values[row]}"), column.IsNull(row) ? CellKind.Null : CellKind.Number);
        }

        return cells.Column(0, 1);
    }

    /// <summary>Little-endian numbers as another type.</summary>
    public T[] Widen<T>(ReadOnlySpan<byte> bytes)
        where T : unmanaged, INumberBase<T> => (Kind, Size) switch
        {
            ('b', _) => Array.ConvertAll(bytes.ToArray(), value => value == 0 ? T.Zero : T.One),
            ('i', 1) => Convert<sbyte, T>(bytes),
            ('i', 2) => Convert<short, T>(bytes),
            ('i', 4) => Convert<int, T>(bytes),
            ('i', 8) => Convert<long, T>(bytes),
            ('u', 1) => Convert<byte, T>(bytes),
            ('u', 2) => Convert<ushort, T>(bytes),
            ('u', 4) => Convert<uint, T>(bytes),
            ('u', 8) => Convert<ulong, T>(bytes),
            ('f', 2) => Convert<Half, T>(bytes),
            ('f', 4) => Convert<float, T>(bytes),
            ('f', 8) => Convert<double, T>(bytes),
            _ => Array.ConvertAll(MemoryMarshal.Cast<byte, UInt128>(bytes).ToArray(), bits => T.CreateTruncating(FromExtended(bits))),
        };

    private static TTo[] Convert<TFrom, TTo>(ReadOnlySpan<byte> bytes)
        where TFrom : unmanaged, INumberBase<TFrom>
        where TTo : unmanaged, INumberBase<TTo>
    {
        ReadOnlySpan<TFrom> source = MemoryMarshal.Cast<byte, TFrom>(bytes);
        TTo[] converted = GC.AllocateUninitializedArray<TTo>(source.Length);
        if (typeof(TFrom) == typeof(TTo))
        {
            bytes.CopyTo(MemoryMarshal.AsBytes(converted.AsSpan()));
        }
        else
        {
            TensorPrimitives.ConvertTruncating(source, converted.AsSpan());
        }

        return converted;
    }

    /// <summary>NumPy's long double on x86: a 64-bit significand, a 15-bit exponent and a sign, padded to 16 bytes.</summary>
    private static double FromExtended(UInt128 bits)
    {
        ulong significand = (ulong)bits;
        int top = (ushort)(bits >> 64), exponent = top & 0x7FFF;
        double size = exponent < 0x7FFF
            ? Math.ScaleB(significand, exponent - 16383 - 63)
            : significand << 1 == 0 ? double.PositiveInfinity : double.NaN;
        return top > 0x7FFF ? -size : size;
    }

    private void MakeLittleEndian(Span<byte> bytes)
    {
        for (int at = 0; IsBigEndian && at < bytes.Length; at += Size)
        {
            bytes.Slice(at, Size).Reverse();
        }
    }
}
