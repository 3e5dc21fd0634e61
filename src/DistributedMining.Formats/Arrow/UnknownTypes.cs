using Apache.Arrow.Types;
using DistributedMining.Formats.Reading;
using ParquetSharp;
using ParquetSharp.Schema;
using ArrowField = Apache.Arrow.Field;

namespace DistributedMining.Formats.Arrow;

/// <summary>Warns of columns whose type gives their stored values a meaning that is not read.</summary>
internal static class UnknownTypes
{
    private static readonly string[] KnownExtensions = [FileType.JsonExtension, FileType.UuidExtension, "arrow.fixed_shape_tensor"];

    /// <summary>Gives one warning for a column, be it for a Parquet logical type or for an Arrow extension type.</summary>
    public static void Warn(OpenFile file, Apache.Arrow.Schema schema, SchemaDescriptor? parquet)
    {
        for (int column = 0; column < schema.FieldsList.Count; column++)
        {
            ArrowField field = schema.FieldsList[column];
            string? type = parquet is null ? null : UnknownLogicalType(parquet.GroupNode.Field(column));
            if ((type ?? ExtensionOf(field)) is { } unknown)
            {
                file.Notes.Warn("unknown type", $"{file.Name}: column {Notes.Quote(field.Name)} has {unknown}, which is not understood, so "
                    + "its values are as they are stored. To keep their meaning, cast the column to a plain type first.");
            }
        }
    }

    public static LogicalTypeEnum LogicalTypeOf(Node node)
    {
        try
        {
            using LogicalType type = node.LogicalType;
            return type.Type;
        }
        catch (ArgumentOutOfRangeException)
        {
            // The library has no class for it.
            return LogicalTypeEnum.Undefined;
        }
    }

    private static string? ExtensionOf(ArrowField field)
    {
        string? name = ArrowColumns.Metadata(field, FileType.ExtensionKey);
        name ??= ArrowColumns.Metadata(field, ParquetFooter.HiddenExtensionKey);
        if (name is not null && !KnownExtensions.Contains(name))
        {
            return $"the Arrow extension type {Notes.Quote(name)}";
        }

        return (field.DataType as NestedType)?.Fields.Select(ExtensionOf).FirstOrDefault(unknown => unknown is not null);
    }

    /// <summary>The first such type at or below a node.</summary>
    private static string? UnknownLogicalType(Node node)
    {
        LogicalTypeEnum type = LogicalTypeOf(node);
        if (type == LogicalTypeEnum.Undefined && node is GroupNode { Fields: [{ Name: "metadata" }, ..] })
        {
            type = LogicalTypeEnum.Variant;
        }

        if (type == LogicalTypeEnum.Undefined)
        {
            return "a Parquet logical type of a later version";
        }

        if (type is LogicalTypeEnum.Bson or LogicalTypeEnum.Geometry or LogicalTypeEnum.Geography or LogicalTypeEnum.Variant)
        {
            return $"the Parquet logical type {type.ToString().ToUpperInvariant()}";
        }

        return (node as GroupNode)?.Fields.Select(UnknownLogicalType).FirstOrDefault(unknown => unknown is not null);
    }
}
