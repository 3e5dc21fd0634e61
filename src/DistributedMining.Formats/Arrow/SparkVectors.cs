using Apache.Arrow;
using Apache.Arrow.Types;
using DistributedMining.Formats.Values;

namespace DistributedMining.Formats.Arrow;

/// <summary>Spark ML's <c>VectorUDT</c>: a struct with all values of a dense vector, or the entries of a sparse one.</summary>
internal static class SparkVectors
{
    public const int Sparse = 0, Dense = 1;

    private const int TypeMember = 0, SizeMember = 1, IndicesMember = 2, ValuesMember = 3;

    public static bool Matches(IArrowType type) => type is StructType { Fields: [var kind, var size, var indices, var values] }
        && kind is { Name: "type", DataType: IntegerType }
        && size is { Name: "size", DataType: IntegerType or NullType }
        && indices is { Name: "indices", DataType: ListType or LargeListType or NullType }
        && values is { Name: "values", DataType: (ListType or LargeListType) and NestedType { Fields: [{ DataType: FloatingPointType }] } };

    /// <summary>The memory that a row takes once its vector is dense; 0 for a column of another type.</summary>
    public static long DenseBytes(ArrayData data)
    {
        long longest = Matches(data.DataType) ? Integers(Member(data, SizeMember)).DefaultIfEmpty().Max() : 0;
        return sizeof(double) * Math.Clamp(longest, 0, ReadLimits.Dimension);
    }

    public static long[] KindsOf(ArrayData data) => Integers(Member(data, TypeMember));

    /// <summary>The vectors as an Arrow array of lists; null if some value is no such vector after all.</summary>
    public static ArrayData? ToLists(ArrayData data, ReadOnlyMemory<byte> validity, string column)
    {
        long[] kinds = KindsOf(data), sizes = Integers(Member(data, SizeMember));
        (long[] indexStarts, ArrayData? indexItems) = Lists(Member(data, IndicesMember));
        (long[] valueStarts, ArrayData? valueItems) = Lists(Member(data, ValuesMember));
        if (indexItems?.DataType is not (null or IntegerType or NullType) || !ArrowColumns.Validity(valueItems!).IsEmpty)
        {
            return null;
        }

        long[] indices = indexItems is null ? [] : Integers(indexItems);
        double[] values = ArrowColumns.Numbers<double>(valueItems!, default);
        var offsets = new ArrowBuffer.Builder<int>(data.Length + 1).Append(0);
        var numbers = new ArrowBuffer.Builder<double>();
        for (int row = 0; row < data.Length; row++)
        {
            ReadOnlySpan<double> stored = values.AsSpan((int)valueStarts[row]..(int)valueStarts[row + 1]);
            bool isPresent = validity.IsEmpty || Bitmap.IsSet(validity.Span, row);
            if (isPresent && kinds[row] == Dense)
            {
                numbers.Append(stored);
            }
            else if (isPresent)
            {
                ReadLimits.CheckDimension(sizes[row], $"Column '{column}'");
                ReadOnlySpan<long> places = indices.AsSpan((int)indexStarts[row]..(int)indexStarts[row + 1]);
                if (kinds[row] != Sparse || Scatter(places, stored, sizes[row]) is not { } dense)
                {
                    return null;
                }

                numbers.Append(dense);
            }

            offsets.Append(numbers.Length);
        }

        var items = new ArrayData(DoubleType.Default, numbers.Length, 0, 0, [ArrowBuffer.Empty, Managed(numbers.Span[..numbers.Length])]);
        return new ArrayData(
            new ListType(DoubleType.Default), data.Length, 0, 0, [ArrowBuffer.Empty, Managed(offsets.Span[..offsets.Length])], [items]);
    }

    private static ArrowBuffer Managed<T>(Span<T> values)
        where T : struct => new(System.Runtime.InteropServices.MemoryMarshal.AsBytes(values).ToArray());

    private static double[]? Scatter(ReadOnlySpan<long> places, ReadOnlySpan<double> values, long size)
    {
        if (size < 0 || places.Length != values.Length || (!places.IsEmpty && (size == 0 || places.ContainsAnyExceptInRange(0, size - 1))))
        {
            return null;
        }

        double[] dense = new double[size];
        for (int entry = 0; entry < places.Length; entry++)
        {
            dense[places[entry]] = values[entry];
        }

        return dense;
    }

    private static ArrayData Member(ArrayData data, int member) => ArrowColumns.Slice(data.Children[member], data.Offset, data.Length);

    private static long[] Integers(ArrayData data) =>
        data.DataType is NullType ? new long[data.Length] : ArrowColumns.Numbers<long>(data, ArrowColumns.Validity(data));

    /// <summary>The items of these rows, and where each row's begin among them.</summary>
    private static (long[] Starts, ArrayData? Items) Lists(ArrayData data)
    {
        if (data.DataType is NullType)
        {
            return (new long[data.Length + 1], null);
        }

        long[] offsets = ArrowColumns.Offsets(data, data.DataType is LargeListType);
        ArrayData items = ArrowColumns.Slice(data.Children[0], offsets[0], offsets[^1] - offsets[0]);
        return ([.. offsets.Select(offset => offset - offsets[0])], items);
    }
}
