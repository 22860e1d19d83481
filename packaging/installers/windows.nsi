; Installs for one user, and so asks for no administrator. build_installer.py gives the definitions,
; and writes the macros for the bundle's files and file types into ${LISTS}.
; Debian's NSIS can make a 64-bit installer, which also runs in a Wine that has no 32-bit half.
!if /FileExists "${NSISDIR}/Stubs/lzma_solid-amd64-unicode"
  Target amd64-unicode
!else
  Unicode true
!endif
ManifestDPIAware true
RequestExecutionLevel user
SetCompressor /SOLID lzma
Name "Denoise"
OutFile "${OUTPUT}"
BrandingText "Denoise ${VERSION}"

!define PROGRAM "$INSTDIR\denoise-gui.exe"
!define CLASSES "Software\Classes"
!define PHOTO_CLASS "Denoise.Photo"
!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Denoise"
InstallDir "$LOCALAPPDATA\Programs\Denoise"
InstallDirRegKey HKCU "${UNINSTALL_KEY}" "InstallLocation"

!include "MUI2.nsh"
!include "LogicLib.nsh"
!include "x64.nsh"
!include "Win\COM.nsh"
!include "Win\Propkey.nsh"
!include "${LISTS}"

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_FINISHPAGE_RUN "${PROGRAM}"
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE "English"

; A running program's file cannot be opened for writing.
!macro WaitUntilClosed
  ${DoWhile} ${FileExists} "${PROGRAM}"
    ClearErrors
    FileOpen $0 "${PROGRAM}" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    MessageBox MB_RETRYCANCEL "Denoise is running. Close it, and then retry." /SD IDCANCEL IDRETRY +2
    Abort "Denoise is running."
  ${Loop}
!macroend

; Denoise joins a type's "Open with", and leaves its default program as it is.
!macro Offer SUFFIX
  WriteRegStr HKCU "${CLASSES}\${SUFFIX}\OpenWithProgids" "${PHOTO_CLASS}" ""
  WriteRegStr HKCU "${CLASSES}\Applications\denoise-gui.exe\SupportedTypes" "${SUFFIX}" ""
!macroend

!macro Withdraw SUFFIX
  DeleteRegValue HKCU "${CLASSES}\${SUFFIX}\OpenWithProgids" "${PHOTO_CLASS}"
  DeleteRegKey /ifempty HKCU "${CLASSES}\${SUFFIX}\OpenWithProgids"
  DeleteRegKey /ifempty HKCU "${CLASSES}\${SUFFIX}"
!macroend

!macro TellExplorer
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)" ; SHCNE_ASSOCCHANGED
!macroend

; With the window's own ID, a pinned shortcut and the running window share one button.
Function AddToStartMenu
  StrCpy $9 "$SMPROGRAMS\Denoise.lnk"
  CreateShortcut $9 "${PROGRAM}"
  !insertmacro ComHlpr_CreateInProcInstance ${CLSID_ShellLink} ${IID_IShellLink} r0 ""
  ${If} $0 P<> 0
    ${IUnknown::QueryInterface} $0 '("${IID_IPersistFile}",.r1)'
    ${IUnknown::QueryInterface} $0 '("${IID_IPropertyStore}",.r2)'
    ${IPersistFile::Load} $1 '(r9,2)' ; to read and write
    System::Call '*${SYSSTRUCT_PROPERTYKEY}(${PKEY_AppUserModel_ID})p.r3'
    System::Call '*(&w128 "${APPLICATION_ID}")p.r4'
    System::Call '*${SYSSTRUCT_PROPVARIANT}(${VT_LPWSTR},,pr4)p.r5'
    ${IPropertyStore::SetValue} $2 '(r3,r5)'
    ${IPropertyStore::Commit} $2 ""
    ${IPersistFile::Save} $1 '(r9,1)'
    ${IUnknown::Release} $2 ""
    ${IUnknown::Release} $1 ""
    ${IUnknown::Release} $0 ""
  ${EndIf}
FunctionEnd

Function .onInit
  ${IfNot} ${RunningX64}
    MessageBox MB_OK "Denoise needs a 64-bit Windows." /SD IDOK
    Abort
  ${EndIf}
FunctionEnd

Section
  !insertmacro WaitUntilClosed
  ; An earlier release's libraries must not mix with these.
  ${If} ${FileExists} "$INSTDIR\Uninstall Denoise.exe"
    ExecWait '"$INSTDIR\Uninstall Denoise.exe" /S _?=$INSTDIR'
  ${EndIf}
  !insertmacro CopyFiles
  SetOutPath "$INSTDIR"
  WriteUninstaller "$INSTDIR\Uninstall Denoise.exe"
  Call AddToStartMenu

  WriteRegStr HKCU "${CLASSES}\${PHOTO_CLASS}" "" "Photo"
  WriteRegStr HKCU "${CLASSES}\${PHOTO_CLASS}\shell\open\command" "" '"${PROGRAM}" "%1"'
  WriteRegStr HKCU "${CLASSES}\Applications\denoise-gui.exe" "FriendlyAppName" "Denoise"
  WriteRegStr HKCU "${CLASSES}\Applications\denoise-gui.exe\shell\open\command" "" '"${PROGRAM}" "%1"'
  !insertmacro ForEachSuffix Offer
  !insertmacro TellExplorer

  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayName" "Denoise"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayVersion" "${VERSION}"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "DisplayIcon" "${PROGRAM}"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "InstallLocation" "$INSTDIR"
  WriteRegStr HKCU "${UNINSTALL_KEY}" "UninstallString" '"$INSTDIR\Uninstall Denoise.exe"'
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" "EstimatedSize" ${KILOBYTES}
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoModify" 1
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" "NoRepair" 1
SectionEnd

; Only what was installed is removed. Settings, profiles, edits and any photos in the folder stay.
Section "Uninstall"
  !insertmacro WaitUntilClosed
  SetOutPath "$TEMP"
  !insertmacro DeleteFiles
  Delete "$INSTDIR\Uninstall Denoise.exe"
  RMDir "$INSTDIR"
  Delete "$SMPROGRAMS\Denoise.lnk"
  !insertmacro ForEachSuffix Withdraw
  DeleteRegKey HKCU "${CLASSES}\${PHOTO_CLASS}"
  DeleteRegKey HKCU "${CLASSES}\Applications\denoise-gui.exe"
  DeleteRegKey HKCU "${UNINSTALL_KEY}"
  !insertmacro TellExplorer
SectionEnd
