using System.Reflection;
using System.Text;

namespace DistributedMining.Core.Serialization;

/// <summary>One entry of the map as which a type is serialised.</summary>
internal sealed class SerializedField
{
    private const BindingFlags OwnMembers =
        BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.DeclaredOnly;

    // It keeps caches, and is not thread-safe.
    private static readonly NullabilityInfoContext Nullability = new();
    private bool? isNullable;

    private SerializedField(FieldInfo info, bool isStored)
    {
        Info = info;
        // The compiler calls the field behind a property or a captured parameter <Name>...
        string nameInCode = info.Name[0] == '<' ? info.Name[1..info.Name.IndexOf('>', StringComparison.Ordinal)] : info.Name;
        StoredAttribute? stored = isStored ? FindAttribute(info, nameInCode) : null;
        if (isStored && stored is null)
        {
            throw new InvalidOperationException(
                $"{info.DeclaringType} is stored, so its field {nameInCode} needs [Stored] or [NonSerialized].");
        }

        Name = stored?.Name ?? nameInCode;
        Default = stored?.DefaultsToEmpty == true
            ? Array.CreateInstance(info.FieldType.GetElementType() ?? info.FieldType.GenericTypeArguments[0], 0)
            : stored?.Default;
        Utf8Name = Encoding.UTF8.GetBytes(Name);
    }

    public FieldInfo Info { get; }

    public string Name { get; }

    public byte[] Utf8Name { get; }

    /// <inheritdoc cref="StoredAttribute.Default"/>
    public object? Default { get; }

    public bool IsNullable => isNullable ??= IsDeclaredNullable(Info);

    public UntypedFormatter Formatter => field ??= UntypedFormatter.ForDeclared(Info.FieldType);

    /// <summary>A type's fields, its base class's first, without those marked <see cref="NonSerializedAttribute"/>.</summary>
    public static SerializedField[] Of(Type type)
    {
        bool isStored = ProductTypes.IsStored(type);
        return [.. FieldsOf(type).Select(info => new SerializedField(info, isStored))];
    }

    private static IEnumerable<FieldInfo> FieldsOf(Type? type) => type is null ? [] : FieldsOf(type.BaseType).Concat(
        type.GetFields(OwnMembers).Where(info => !info.IsDefined(typeof(NonSerializedAttribute))).OrderBy(info => info.MetadataToken));

    private static StoredAttribute? FindAttribute(FieldInfo info, string nameInCode)
    {
        if (info.Name == nameInCode)
        {
            return info.GetCustomAttribute<StoredAttribute>();
        }

        Type owner = info.DeclaringType!;
        return owner.GetProperty(nameInCode, OwnMembers)?.GetCustomAttribute<StoredAttribute>(inherit: false)
            ?? owner.GetConstructors(OwnMembers).SelectMany(constructor => constructor.GetParameters())
                .Where(parameter => parameter.Name == nameInCode)
                .Select(parameter => parameter.GetCustomAttribute<StoredAttribute>(inherit: false))
                .FirstOrDefault(stored => stored is not null);
    }

    private static bool IsDeclaredNullable(FieldInfo info)
    {
        if (info.FieldType.IsValueType)
        {
            return Nullable.GetUnderlyingType(info.FieldType) is not null;
        }

        lock (Nullability)
        {
            return Nullability.Create(info).ReadState == NullabilityState.Nullable;
        }
    }
}
