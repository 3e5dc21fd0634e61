using System.Buffers;
using System.Buffers.Binary;
using System.Numerics;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Apache.Arrow;
using Apache.Arrow.Types;
using DistributedMining.Formats.Arrow;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Writing;

/// <summary>A value that an Arrow type can't hold without a change.</summary>
internal sealed class MisfitException : Exception;

/// <summary>Collects an Arrow array of any type. Each method throws <see cref="MisfitException"/> rather than change a value.</summary>
internal sealed class ArrowBuilder
{
    private const int ViewBytes = 16, InlineBytes = 12;

    private readonly ArrayBufferWriter<byte> values = new(), bytes = new();
    private readonly List<int> nullRows = [];
    private readonly int width;
    private readonly bool isLarge, isForParquet;

    /// <param name="type">Without categories.</param>
    /// <param name="isForParquet">Whether to refuse NULL for a list of fixed size, which Arrow's Parquet reader fails on.</param>
    public ArrowBuilder(FileType type, bool isForParquet)
    {
        (Type, ArrowType, this.isForParquet) = (type, ArrowTypes.ToArrow(type), isForParquet);
        Children = [.. type.Children.Select(child => new ArrowBuilder(child, isForParquet))];
        (width, isLarge) = (((ArrowType as FixedWidthType)?.BitWidth + 7) / 8 ?? 0, type.Format is "U" or "Z" or "+L");
        AppendOffset();
    }

    public FileType Type { get; }

    public IArrowType ArrowType { get; }

    public ArrowBuilder[] Children { get; }

    public int Count { get; private set; }

    private bool HasOffsets => Type.Format is "u" or "U" or "z" or "Z" or "+l" or "+L" or "+m";

    public void AppendNull() => AppendEmpty(Type.IsNullable ? true : throw new MisfitException());

    public void AppendBoolean(bool value) => AppendFixed(ArrowType is BooleanType, value ? 1 : 0);

    public void AppendInteger(Int128 value) => AppendFixed(
        ArrowType is IntegerType { IsSigned: var isSigned } && (isSigned ? FitsSigned(value) : value >= 0 && value >> (8 * width) == 0),
        value);

    public void AppendReal(double value)
    {
        switch (ArrowType)
        {
            case DoubleType:
                AppendFixed(true, BitConverter.DoubleToInt64Bits(value));
                break;
            case FloatType:
                AppendFixed(NumberText.IsFloat32(value), BitConverter.SingleToInt32Bits((float)value));
                break;
            case HalfFloatType:
                AppendFixed((double)(Half)value == value || double.IsNaN(value), BitConverter.HalfToInt16Bits((Half)value));
                break;
            default:
                AppendInteger(double.IsInteger(value) ? (Int128)value : throw new MisfitException());
                break;
        }
    }

    public void AppendReals<T>(ReadOnlySpan<T> numbers)
        where T : unmanaged, INumberBase<T>
    {
        if (ArrowType is FloatingPointType && width >= Unsafe.SizeOf<T>())
        {
            Span<byte> target = values.GetSpan(numbers.Length * width);
            if (width == sizeof(float))
            {
                TensorPrimitives.ConvertTruncating(numbers, MemoryMarshal.Cast<byte, float>(target));
            }
            else
            {
                TensorPrimitives.ConvertTruncating(numbers, MemoryMarshal.Cast<byte, double>(target));
            }

            values.Advance(numbers.Length * width);
            Count += numbers.Length;
            return;
        }

        foreach (T number in numbers)
        {
            AppendReal(double.CreateTruncating(number));
        }
    }

    /// <summary>Takes a decimal of the type's own scale, in two's complement with the low byte first.</summary>
    public void AppendDecimal(ReadOnlySpan<byte> unscaled)
    {
        Span<byte> target = values.GetSpan(width)[..width];
        target.Fill((byte)((sbyte)unscaled[^1] >> 7));
        unscaled[..Math.Min(width, unscaled.Length)].CopyTo(target);
        values.Advance(width);
        Count++;
    }

    /// <summary>Takes a date, a time, a timestamp or a duration.</summary>
    public void AppendTime(Int128 nanoseconds)
    {
        long unit = Type.Format switch
        {
            "tdD" => TimeOfDay.NanosecondsPerDay,
            "tdm" => ArrowTypes.NanosecondsOf(TimeUnit.Millisecond),
            ['t', 't' or 's' or 'D', _, ..] => ArrowTypes.NanosecondsOf(ArrowTypes.UnitOf(Type)),
            _ => throw new MisfitException(),
        };
        (Int128 whole, Int128 rest) = Int128.DivRem(nanoseconds, unit);
        AppendFixed(rest == 0 && FitsSigned(whole), whole);
    }

    public void AppendInterval(int months, int days, Int128 nanoseconds)
    {
        (Int128 milliseconds, Int128 rest) = Int128.DivRem(nanoseconds, ArrowTypes.NanosecondsOf(TimeUnit.Millisecond));
        Int128 calendar = (uint)months | ((Int128)(uint)days << 32);
        switch (Type.Format)
        {
            case "tiM":
                AppendFixed(days == 0 && nanoseconds == 0, months);
                break;
            case "tiD":
                AppendFixed(months == 0 && rest == 0 && milliseconds == (int)milliseconds, (uint)days | (milliseconds << 32));
                break;
            case "tin":
                AppendFixed(nanoseconds == (long)nanoseconds, calendar | (nanoseconds << 64));
                break;
            case FileType.ParquetInterval:
                AppendFixed(months >= 0 && days >= 0 && rest == 0 && milliseconds == (uint)milliseconds, calendar | (milliseconds << 64));
                break;
            default:
                AppendTime(months == 0 ? nanoseconds + ((Int128)days * TimeOfDay.NanosecondsPerDay) : throw new MisfitException());
                break;
        }
    }

    public void AppendBytes(ReadOnlySpan<byte> value)
    {
        if (Type.Format is "vu" or "vz")
        {
            // Its length, and then the value itself, or its first four bytes and its place.
            Span<byte> view = values.GetSpan(ViewBytes)[..ViewBytes];
            view.Clear();
            MemoryMarshal.Write(view, value.Length);
            value[..(value.Length <= InlineBytes ? value.Length : sizeof(int))].CopyTo(view[sizeof(int)..]);
            if (value.Length > InlineBytes)
            {
                MemoryMarshal.Write(view[InlineBytes..], bytes.WrittenCount);
                bytes.Write(value);
            }

            values.Advance(ViewBytes);
        }
        else
        {
            bool isFixed = Type.Format[0] == 'w' && value.Length == width;
            (isFixed ? values : HasOffsets && !Type.IsNested ? bytes : throw new MisfitException()).Write(value);
            AppendOffset();
        }

        Count++;
    }

    /// <summary>Ends a list, a map or a struct, whose items or members have been appended to the children.</summary>
    public void EndNested()
    {
        Count++;
        AppendOffset();
        int each = (ArrowType as FixedSizeListType)?.ListSize ?? 1;
        if (!HasOffsets && !(Type.IsNested && System.Array.TrueForAll(Children, child => child.Count == Count * each)))
        {
            throw new MisfitException();
        }
    }

    public ArrayData Build()
    {
        byte[] validity = nullRows.Count == 0 ? [] : Bitmap.AllSet(Count);
        nullRows.ForEach(row => Bitmap.Clear(validity, row));
        ReadOnlyMemory<byte>[] buffers = Type.Format switch
        {
            "n" => [],
            "b" => [validity, Bitmap.Pack(values.WrittenSpan)],
            "u" or "U" or "vu" or "z" or "Z" or "vz" => [validity, values.WrittenMemory, bytes.WrittenMemory],
            _ => Type.IsNested && !HasOffsets ? [validity] : [validity, values.WrittenMemory],
        };
        return new ArrayData(
            ArrowType, Count, nullRows.Count, 0, buffers.Select(buffer => new ArrowBuffer(buffer)),
            Type.IsNested ? Children.Select(child => child.Build()) : null);
    }

    private bool FitsSigned(Int128 value) => value >> ((8 * width) - 1) == value >> 127;

    private void AppendFixed(bool fits, Int128 value)
    {
        BinaryPrimitives.WriteInt128LittleEndian(values.GetSpan(16), fits ? value : throw new MisfitException());
        values.Advance(width);
        Count++;
    }

    private void AppendOffset()
    {
        if (HasOffsets)
        {
            BinaryPrimitives.WriteInt64LittleEndian(values.GetSpan(sizeof(long)), Type.IsNested ? Children[0].Count : bytes.WrittenCount);
            values.Advance(isLarge ? sizeof(long) : sizeof(int));
        }
    }

    /// <summary>A NULL, or the placeholder that a member has under a NULL.</summary>
    private void AppendEmpty(bool isNull)
    {
        int length = (ArrowType as FixedSizeListType)?.ListSize is { } size ? (isForParquet ? throw new MisfitException() : size)
            : HasOffsets ? 0 : 1;
        for (int item = 0; item < length; item++)
        {
            System.Array.ForEach(Children, child => child.AppendEmpty(child.Type.IsNullable));
        }

        int slot = Type.Format is "vu" or "vz" ? ViewBytes : width;
        values.GetSpan(slot)[..slot].Clear();
        values.Advance(slot);
        AppendOffset();
        if (isNull)
        {
            nullRows.Add(Count);
        }

        Count++;
    }
}
